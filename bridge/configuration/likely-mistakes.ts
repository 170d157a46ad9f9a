import { isUnset } from '../../src/values/setting-values';
import { type Settings, valueAt } from './settings';
import { REMOTE_SAMPLER_OPTIONS, SETTINGS } from './settings-table';

const SECTIONS = ['config.sampler', 'config.reporter', 'config.throttler', 'config.baggageRestrictions'];
const PATHS = [...SECTIONS, ...Object.keys(SETTINGS)];

/** What the senders, the samplers and other Jaeger clients call these settings. */
const OTHER_NAMES: Record<string, string> = {
  service: 'config.serviceName',
  disabled: 'config.disable',
  endpoint: 'config.reporter.collectorEndpoint',
  url: 'config.reporter.collectorEndpoint',
  host: 'config.reporter.agentHost',
  port: 'config.reporter.agentPort',
  protocol: 'config.reporter.agentProtocol',
  sockettype: 'config.reporter.agentSocketType',
  user: 'config.reporter.username',
  timeout: 'config.reporter.timeoutMs',
  flushinterval: 'config.reporter.flushIntervalMs',
  bufferflushinterval: 'config.reporter.flushIntervalMs',
  queuesize: 'config.reporter.maxQueueSize',
  refreshinterval: 'config.sampler.refreshIntervalMs',
  propagator: 'options.propagators',
  spanprocessor: 'options.spanProcessors',
};

const PORT_USES: Record<number, string> = {
  4317: 'OTLP over gRPC',
  4318: 'OTLP over HTTP',
  5775: 'Zipkin Thrift over UDP',
  5778: 'sampling strategies',
  6831: 'the UDP agent (config.reporter.agentPort, JAEGER_AGENT_PORT)',
  6832: 'the UDP agent (config.reporter.agentPort, JAEGER_AGENT_PORT)',
  9411: 'Zipkin',
  14250: 'Jaeger over gRPC',
  14268: 'the HTTP collector (config.reporter.collectorEndpoint, JAEGER_ENDPOINT)',
  16686: "Jaeger's user interface",
};

function homeOf(key: string, section: string): string | undefined {
  const name = key.toLowerCase().replace(/[-_\s]/g, '');
  const homes = PATHS.filter((path: string): boolean => path.toLowerCase().endsWith(`.${name}`));
  const near = homes.find(
    (path: string): boolean => path.toLowerCase() === `${section}.${name}`.toLowerCase(),
  );
  return near ?? (Object.hasOwn(OTHER_NAMES, name) ? OTHER_NAMES[name] : homes[0]);
}

function misplacedKeys({ given, resolved }: Settings): string[] {
  const messages: string[] = [];
  for (const section of ['config', 'options', ...SECTIONS]) {
    const object = valueAt(given, section);
    if (!object) continue;
    if (typeof object !== 'object') {
      messages.push(`${section} must be an object of settings, and was ignored.`);
    } else if (section === 'config.reporter' && 'report' in object) {
      messages.push('config.reporter takes settings. A reporter object belongs in options.reporter.');
    } else if (section !== 'config.sampler' || !isSamplerObject(object)) {
      for (const [key, value] of Object.entries(object)) {
        const path = `${section}.${key}`;
        const forRemoteSampler = section === 'options' && REMOTE_SAMPLER_OPTIONS.includes(key);
        if (PATHS.includes(path) || isUnset(value) || (forRemoteSampler && !valueAt(given, 'config.sampler')))
          continue;
        const home = homeOf(key, section);
        const used = home !== undefined && resolved.get(home)?.source === path;
        if (home === undefined) messages.push(`${path} is not a setting, and was ignored.`);
        else messages.push(`${path} belongs in ${home}${used ? '' : ', and was ignored'}.`);
      }
    }
  }
  return messages;
}

function destinationMistakes(settings: Settings): string[] {
  const messages: string[] = [];
  const find = (key: string): { value: unknown; source: string } | undefined => {
    const resolved = settings.resolved.get(`config.reporter.${key}`);
    return resolved?.value === undefined ? undefined : resolved;
  };
  const [endpoint, host, port] = [find('collectorEndpoint'), find('agentHost'), find('agentPort')];
  if (endpoint !== undefined) {
    const url = new URL(String(endpoint.value));
    const use = url.port === '14268' ? undefined : PORT_USES[Number(url.port)];
    if (use)
      messages.push(
        `${endpoint.source} has port ${url.port}, which is for ${use}. Jaeger Thrift goes to 14268.`,
      );
    else if (url.port === '14268' && url.pathname === '/')
      messages.push(`${endpoint.source} lacks the path /api/traces.`);
    if (!find('username') !== !find('password'))
      messages.push('A user name and a password work only together.');
    return messages;
  }
  if (host !== undefined && /\/|^[^:]*:\d+$|\]:\d+$/.test(String(host.value))) {
    messages.push(
      `${host.source} must be a host name alone. A port belongs in config.reporter.agentPort (JAEGER_AGENT_PORT), ` +
        'and a URL in config.reporter.collectorEndpoint (JAEGER_ENDPOINT).',
    );
  }
  const use = port?.value === 6831 || port?.value === 6832 ? undefined : PORT_USES[Number(port?.value)];
  if (use)
    messages.push(
      `${port?.source} is ${port?.value}, which is for ${use}. The agent's ports are 6831 and 6832.`,
    );
  const protocol = find('agentProtocol');
  if (protocol !== undefined && port?.value === (protocol.value === 'binary' ? 6831 : 6832) && port) {
    messages.push(
      `${protocol.source} is ${protocol.value}, but port ${port.value} takes the other protocol.`,
    );
  }
  return messages;
}

export function isSamplerObject(value: unknown): boolean {
  const methods = ['isSampled', 'onCreateSpan', 'shouldSample'];
  return methods.some((method: string): boolean => typeof valueAt(value, method) === 'function');
}

/** Settings that are accepted, but will probably not do what was meant. */
export function likelyMistakes(settings: Settings): string[] {
  return [
    ...misplacedKeys(settings),
    ...(settings.get('options.reporter') ? [] : destinationMistakes(settings)),
  ];
}
