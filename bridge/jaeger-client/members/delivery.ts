import type { Agent, OutgoingHttpHeaders } from 'node:http';
import { InMemoryReporter, LoggingReporter } from '../../../exporters/reporters/basic-reporters';
import { CompositeReporter } from '../../../exporters/reporters/composite-reporter';
import { RemoteReporter } from '../../../exporters/reporters/remote-reporter';
import { HTTPSender } from '../../../exporters/senders/http-sender';
import type { Sender } from '../../../exporters/senders/sender';
import { UDPSender } from '../../../exporters/senders/udp-sender';
import type { HTTPTransport } from '../../../exporters/transports/http-transport';
import type { UDPTransport } from '../../../exporters/transports/udp-transport';
import { type Metrics, toMetrics } from '../../../src/metrics/metrics';
import type { Logger, SafeLogger } from '../../../src/runtime/logger';
import { type Accessors, inPart, members } from './define';

const udp = (sender: UDPSender): UDPTransport => sender.transport as UDPTransport;
const http = (sender: HTTPSender): HTTPTransport => sender.transport as HTTPTransport;
const logger: Accessors<{ log: SafeLogger }, Logger | undefined> = inPart(
  (self: { log: SafeLogger }): SafeLogger => self.log,
  'target',
);

function basicCredentials(sender: HTTPSender): (string | undefined)[] {
  const { authorization } = (http(sender).request.headers ?? {}) as OutgoingHttpHeaders;
  const basic = /^Basic (.*)/.exec(String(authorization))?.[1] ?? '';
  return /^([^:]*):(.*)/s.exec(Buffer.from(basic, 'base64').toString())?.slice(1) ?? [];
}

members(InMemoryReporter, { _spans: 'spans', _process: 'process' });
members(LoggingReporter, { _logger: logger });
members(CompositeReporter, { _reporters: 'reporters' });

members(RemoteReporter, {
  _process: 'process',
  _logger: logger,
  _sender: [
    (self: RemoteReporter): Sender => self.sender,
    (self: RemoteReporter, sender: Sender): void => self.replaceSender(sender),
  ],
  _metrics: [
    (self: RemoteReporter): Metrics => self.metrics,
    (self: RemoteReporter, metrics: Metrics): void =>
      void (self.ledger.series = self.metrics = toMetrics(metrics)),
  ],
  _bufferFlushInterval: (self: RemoteReporter): number => self.bufferFlushInterval,
  _intervalHandle: (self: RemoteReporter): unknown => self.timer.handle,
});

members(UDPSender, {
  _maxSpanBytes: (self: UDPSender): number => self.maxPayloadBytes,
  _process: 'process',
  _logger: logger,
  _maxPacketSize: 'maxPayloadBytes',
  _host: inPart(udp, 'host'),
  _port: inPart(udp, 'port'),
  _socketType: (self: UDPSender): string => udp(self).socketType,
  _client: (self: UDPSender): unknown => udp(self).socketFor(udp(self).host),
});

members(HTTPSender, {
  _process: 'process',
  _logger: logger,
  _maxSpanBatchSize: 'maxSpanBatchSize',
  _timeoutMs: inPart(http, 'timeoutMs'),
  _url: inPart(http, 'url'),
  _httpOptions: inPart(http, 'request'),
  _httpAgent: [
    (self: HTTPSender): unknown => http(self).request.agent,
    (self: HTTPSender, agent: Agent): void => void (http(self).request.agent = agent),
  ],
  _username: (self: HTTPSender): unknown => basicCredentials(self)[0],
  _password: (self: HTTPSender): unknown => basicCredentials(self)[1],
});
