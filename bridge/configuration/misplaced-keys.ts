import { isUnset } from '../../src/values/setting-values';
import { ownValue } from '../../src/values/tags';
import { type Settings, valueAt } from './settings';
import { EXPORTERS, OTLP, REMOTE_SAMPLER_OPTIONS, SETTINGS } from './settings-table';

const SECTIONS = [
  'config.sampler',
  'config.reporter',
  OTLP,
  'config.throttler',
  'config.baggageRestrictions',
];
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
  exporter: EXPORTERS,
  propagator: 'options.propagators',
  spanprocessor: 'options.spanProcessors',
};

/** What the stock exporters call them. */
const OTHER_OTLP_NAMES: Record<string, string> = {
  url: `${OTLP}.endpoint`,
  timeout: `${OTLP}.timeoutMs`,
  timeoutmillis: `${OTLP}.timeoutMs`,
  metadata: `${OTLP}.headers`,
  gzip: `${OTLP}.compression`,
};

export function isSamplerObject(value: unknown): boolean {
  const methods = ['isSampled', 'onCreateSpan', 'shouldSample'];
  return methods.some((method: string): boolean => typeof valueAt(value, method) === 'function');
}

function homeOf(key: string, section: string): string | undefined {
  const name = key.toLowerCase().replace(/[-_\s]/g, '');
  const homes = PATHS.filter((path: string): boolean => path.toLowerCase().endsWith(`.${name}`));
  const near = homes.find(
    (path: string): boolean => path.toLowerCase() === `${section}.${name}`.toLowerCase(),
  );
  if (section === OTLP) return near ?? ownValue(OTHER_OTLP_NAMES, name) ?? homes[0];
  return near ?? ownValue(OTHER_NAMES, name) ?? homes[0];
}

/** Keys in code that are no setting, each with the place where it probably belongs. */
export function misplacedKeys({ given, resolved }: Settings): string[] {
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
