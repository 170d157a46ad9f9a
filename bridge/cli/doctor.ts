import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { RemoteReporter } from '../../exporters/reporters/remote-reporter';
import type { BatchingSender } from '../../exporters/senders/batching-sender';
import type { ThriftEncoder } from '../../exporters/encoders/thrift-encoder';
import type { HTTPTransport } from '../../exporters/transports/http-transport';
import type { SendCallback, Transport } from '../../exporters/transports/transport';
import { UDPTransport } from '../../exporters/transports/udp-transport';
import { JAEGER_DEBUG_HEADER } from '../../src/constants';
import { escapeControls } from '../../src/runtime/logger';
import { NO_METRICS } from '../../src/metrics/metrics';
import type { Done } from '../../src/runtime/callbacks';
import { bracketIpv6 } from '../../src/runtime/hosts';
import type { AnySampler } from '../../src/sampling/adapt-sampler';
import { ConstSampler } from '../../src/sampling/basic-samplers';
import { RemoteSampler } from '../../src/sampling/remote-sampler';
import { redactAddress, redactUrls } from '../../src/values/setting-values';
import { SpanContext } from '../../src/context/span-context';
import { type TagMap, toText } from '../../src/values/tags';
import { buildSampler, buildSender } from '../configuration/build-parts';
import { serviceNameOf } from '../configuration/init-tracer';
import { likelyMistakes } from '../configuration/likely-mistakes';
import { Settings } from '../configuration/settings';
import { type Setting, SETTINGS } from '../configuration/settings-table';
import { Tracer } from '../tracer';

const KNOWN_VARIABLES = Object.values(SETTINGS).flatMap(
  (setting: Setting): string[] => setting.variables ?? [],
);
// What Kubernetes sets for a Service whose name starts with "jaeger".
const SERVICE_LINK = /_SERVICE_(HOST|PORT)|_PORT(_\d+_|$)/;
const SECRET_KEY = /pass|secret|token|key|auth|credential/i;
const ICMP_WAIT_MS = 300;

function say(line: string): void {
  console.log(escapeControls(redactUrls(line)));
}

function show(value: unknown): string {
  if (typeof value !== 'object' || Array.isArray(value)) return redactAddress(toText(value));
  const pairs = Object.entries(value as TagMap).map(
    ([key, item]): string => `${key}=${SECRET_KEY.test(key) ? '***' : show(item)}`,
  );
  return pairs.join(', ');
}

function printSettings(settings: Settings): void {
  say('Settings (all others are at their defaults)');
  for (const [path, { value, source }] of settings.resolved) {
    if (value !== undefined)
      say(`  ${path} = ${SETTINGS[path].secret ? '***' : show(value)}  (from ${source})`);
  }
}

function environmentMistakes(settings: Settings): string[] {
  const unknown = Object.keys(process.env).filter(
    (name: string): boolean =>
      /^jaeger_/i.test(name) && !KNOWN_VARIABLES.includes(name) && !SERVICE_LINK.test(name),
  );
  const messages = unknown.map((name: string): string => `${name} is not a variable that the tracer reads.`);
  const has = (key: string): boolean => settings.resolved.has(`config.reporter.${key}`);
  if (has('collectorEndpoint') && (has('agentHost') || has('agentPort'))) {
    messages.push('Both a collector endpoint and an agent are set. Spans go to the collector only.');
  }
  if (!has('collectorEndpoint') && (has('username') || has('authToken'))) {
    messages.push('Credentials are set, but only a collector endpoint (JAEGER_ENDPOINT) uses them.');
  }
  if (settings.get('config.sampler.param') === 0)
    messages.push('The sampler parameter is 0, so new traces are not sampled.');
  const propagators = settings.get<string[]>('options.propagators');
  if (propagators?.includes('jaeger') === false)
    messages.push('OTEL_PROPAGATORS lacks jaeger, so uber-trace-id is neither read nor written.');
  return messages;
}

function describeDestination({ transport, encoder }: BatchingSender): string {
  if (!(transport instanceof UDPTransport))
    return `${(transport as HTTPTransport).url ?? 'an unusable endpoint'}`;
  return `udp://${bracketIpv6(transport.host)}:${transport.port} (${(encoder as ThriftEncoder).protocol} Thrift)`;
}

/** Sends from a connected socket, which unlike the tracer's own is told when the port is closed. */
function probingTransport({ host, port, socketType }: UDPTransport): Transport {
  const probe = async (payload: Buffer): Promise<void> => {
    const addresses = await lookup(host, { all: true });
    const { address, family } =
      addresses.find((found): boolean => `udp${found.family}` === socketType) ?? addresses[0];
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
    try {
      await new Promise<void>((resolve: Done, reject: (error: Error) => void): void => {
        socket.on('error', reject).connect(port, address, (): void => {
          socket.send(payload, (error: Error | null): unknown =>
            error ? reject(error) : sleep(ICMP_WAIT_MS).then(resolve),
          );
        });
      });
    } finally {
      socket.close();
    }
  };
  return {
    send: (payload: Buffer, callback: SendCallback): void =>
      void probe(payload).then(
        (): void => callback(),
        (error: unknown): void => callback({ message: toText(error) }),
      ),
    close(): void {},
  };
}

async function sendDebugTrace(
  settings: Settings,
  serviceName: string,
  sender: BatchingSender,
): Promise<boolean> {
  const { transport } = sender;
  const overUdp = transport instanceof UDPTransport;
  if (overUdp) sender.transport = probingTransport(transport);
  let failure = '';
  const reporter = new RemoteReporter(sender, {
    logger: { info(): void {}, error: (message: string): void => void (failure = message) },
  });
  const tracer = new Tracer(serviceName, reporter, new ConstSampler(true), {
    tags: settings.get('options.tags'),
  });
  const request = new SpanContext();
  request.debugId = `doctor-${Date.now()}`;
  const span = tracer.startSpan('doctor', { childOf: request });
  span.finish();
  await tracer.close();

  if (reporter.stats.sent === 0) {
    say(`  FAILED: the debug trace was not delivered. ${failure}`);
    return false;
  }
  if (overUdp)
    say('  Not confirmed: that the debug trace arrived. It was sent and not refused, but UDP has no reply.');
  else say('  Confirmed: the collector accepted the debug trace.');
  say(
    `  Not confirmed: that it was stored. Look for trace ${span.context().toTraceId()}, or the tag ${JAEGER_DEBUG_HEADER}=${request.debugId}.`,
  );
  return true;
}

async function checkSampler(sampler: AnySampler): Promise<void> {
  if (!(sampler instanceof RemoteSampler)) return;
  const { host, port, path } = sampler.poller;
  const where = redactAddress(`${bracketIpv6(host)}:${port}${path}`);
  if (await sampler.refresh()) say(`  Confirmed: ${where} serves a sampling strategy.`);
  else
    say(
      `  Not confirmed: a sampling strategy from ${where}. Until one arrives, the initial probability (default 0.001) holds.`,
    );
  sampler.close();
}

/** Checks the settings that `initTracerFromEnv()` would use here. Answers with the exit code. */
export async function doctor(): Promise<number> {
  const settings = new Settings({ config: {}, options: {} }, process.env);
  printSettings(settings);
  const printMistakes = (): void => {
    const mistakes = [...settings.warnings, ...likelyMistakes(settings), ...environmentMistakes(settings)];
    say('Likely mistakes');
    for (const mistake of mistakes.length > 0 ? mistakes : ['None found.']) say(`  ${mistake}`);
  };
  let serviceName: string;
  let sampler: AnySampler;
  let sender: BatchingSender;
  try {
    if (settings.get('config.disable')) throw new Error('tracing is disabled, so nothing is sent');
    serviceName = serviceNameOf(settings);
    sampler = buildSampler(settings, { serviceName, logger: undefined, metrics: NO_METRICS });
    sender = buildSender(settings);
  } catch (error) {
    printMistakes();
    say(`FAILED: ${(error as Error).message}`);
    return 1;
  }
  say(`  Spans go to ${describeDestination(sender)}, sampled by ${sampler}.`);
  printMistakes();
  say('Checks');
  await checkSampler(sampler);
  return (await sendDebugTrace(settings, serviceName, sender)) ? 0 : 1;
}
