import { InMemoryReporter, LoggingReporter } from '../../../exporters/reporters/basic-reporters';
import { CompositeReporter } from '../../../exporters/reporters/composite-reporter';
import { RemoteReporter } from '../../../exporters/reporters/remote-reporter';
import { HTTPSender } from '../../../exporters/senders/http-sender';
import { UDPSender } from '../../../exporters/senders/udp-sender';
import type { HTTPTransport } from '../../../exporters/transports/http-transport';
import type { UDPTransport } from '../../../exporters/transports/udp-transport';
import { type TagMap } from '../../../src/values/tags';
import { alias, define } from './define';

alias(InMemoryReporter, '_spans _process');
alias(LoggingReporter, '_logger:log.target');
alias(CompositeReporter, '_reporters');
alias(
  RemoteReporter,
  '_sender _process _metrics _bufferFlushInterval _logger:log.target _intervalHandle:timer',
);

alias(
  UDPSender,
  `_process _logger:log.target _maxPacketSize:maxPayloadBytes _host:courier.transport.host
   _port:courier.transport.port _socketType:courier.transport.socketType`,
);
define(UDPSender, {
  get _client(): unknown {
    const transport = this.courier.transport as UDPTransport;
    return transport.socketFor(transport.host);
  },
});
alias(
  HTTPSender,
  `_process _logger:log.target _maxSpanBatchSize _timeoutMs:courier.transport.timeoutMs _url:courier.transport.url
   _httpOptions:courier.transport.request _httpAgent:courier.transport.request.agent`,
);
for (const [index, name] of ['_username', '_password'].entries()) {
  define(HTTPSender, {
    get [name](): string | undefined {
      const { authorization } = (this.courier.transport as HTTPTransport).request.headers as TagMap;
      const basic = /^Basic (.*)/.exec(String(authorization))?.[1] ?? '';
      return /^([^:]*):(.*)/s.exec(Buffer.from(basic, 'base64').toString())?.[index + 1];
    },
  });
}
