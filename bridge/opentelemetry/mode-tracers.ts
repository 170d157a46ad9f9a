// What the OTel mode does with a tracer once it is made, and what it remembers for the next one.
import { context, propagation, trace } from '@opentelemetry/api';
import { RemoteReporter } from '../../exporters/reporters/remote-reporter';
import { BatchingSender } from '../../exporters/senders/batching-sender';
import { apiGlobals } from '../../src/runtime/api-globals';
import { RemoteSampler } from '../../src/sampling/remote-sampler';
import type { Reporter } from '../../src/tracer/reporter';
import type { Tracer } from '../../src/tracer/tracer';
import { toText } from '../../src/values/tags';
import { PACKAGE_NAME } from '../../src/version';
import { describeSender } from '../configuration/describe-sender';
import { hasNoAgent, modeMistakes, withoutStrategy } from '../configuration/mode-mistakes';
import { ownServiceName } from '../configuration/otel-mode';
import { otelSamplerName } from '../configuration/otel-sampler';
import { membersOf } from '../configuration/reroute-reporter';
import { type Settings, settingsOf } from '../configuration/settings';
import type { TracerParts } from '../configuration/tracer-parts';
import { readEnvironment } from '../configuration/variables';
import { ignoredVariables } from './otel-variables';
import { offerTracer, type Standing } from './register';

interface FirstTracer {
  tracer: Pick<Tracer, 'closing'>;
  /** Its name without OTel's variables. */
  name: unknown;
  /** The warnings so far. Variables hold for the process, so a later tracer would only repeat them. */
  warnings: Set<string>;
}

// Under global symbols, since a framework may evaluate this package twice.
const CLAIM = Symbol.for('jaeger-otel-bridge.modeClaim');
const FIRST = Symbol.for('jaeger-otel-bridge.firstModeTracer');
const holder = globalThis as { [FIRST]?: FirstTracer; [CLAIM]?: () => void };

const STANDINGS: Record<Standing, string> = {
  global: "It is OpenTelemetry's global provider",
  joined: "It has joined OpenTelemetry's global provider",
  apart: "It stays apart from OpenTelemetry's global provider",
  second: 'It shares the traces of the first tracer',
};

/** The first tracer of the mode, for as long as it is open. */
export function firstModeTracer(): FirstTracer | undefined {
  const first = holder[FIRST];
  return first?.tracer.closing === undefined ? first : undefined;
}

/** Offers the tracer, and remembers how to free those of OTel's globals that this has taken. */
function claimGlobals(tracer: Tracer): Standing {
  const before = { ...apiGlobals() };
  const standing = offerTracer(tracer);
  const after = { ...apiGlobals() };
  if (standing !== 'global') return standing;
  holder[CLAIM] ??= (): void => {
    const apis = { trace, propagation, context };
    for (const part of ['trace', 'propagation', 'context'] as const)
      if (before[part] === undefined && apiGlobals()?.[part] === after[part]) apis[part].disable();
  };
  return standing;
}

/** For the application's own `register`, which keeps the globals, and `toOpenTelemetry`, whose SDK needs them free. */
export function endModeClaim(frees: boolean): void {
  if (frees) holder[CLAIM]?.();
  holder[CLAIM] = undefined;
}

function describeReporter(reporter: Reporter): string {
  if (reporter instanceof RemoteReporter && reporter.sender instanceof BatchingSender)
    return describeSender(reporter.sender);
  return reporter.toString === Object.prototype.toString ? "the code's own reporter" : toText(reporter);
}

function describeChoices(settings: Settings, [serviceName, reporter, sampler]: TracerParts): string {
  const name = otelSamplerName(settings);
  const formats = [settings.get('options.propagators')]
    .flat()
    .map((format: unknown): string => (typeof format === 'string' ? format : "the code's own"));
  return (
    `${serviceName} sends to ${membersOf(reporter).map(describeReporter).join(' and ')}, ` +
    `samples by ${name ? `${name} as ` : ''}${toText(sampler)}, and has the headers ${formats.join(', ') || 'none'}`
  );
}

/** Registers the tracer if it is the first, and says what the mode has chosen. */
export function startInMode(
  tracer: Tracer,
  parts: TracerParts,
  settings: Settings,
  mistakes: string[],
): void {
  const { log } = tracer.recorder;
  const sampler = parts[2];
  const { warnings } = (holder[FIRST] = firstModeTracer() ?? {
    tracer,
    name: ownServiceName(settings),
    warnings: new Set(),
  });
  const warn = (warning: string): void => {
    if (!warnings.has(warning)) log.warn(warning);
    warnings.add(warning);
  };
  settingsOf.set(tracer, settings);
  [...mistakes, ...modeMistakes(settings, sampler), ...ignoredVariables(tracer, readEnvironment())].forEach(
    warn,
  );
  if (sampler instanceof RemoteSampler && !hasNoAgent(sampler, settings))
    sampler.onNoStrategy = (): void =>
      warn(`The remote sampler has got no strategy from its server, so ${withoutStrategy(sampler)}.`);
  const standing = STANDINGS[claimGlobals(tracer)];
  log.info(`${PACKAGE_NAME}: OTel mode: ${describeChoices(settings, parts)}. ${standing}.`);
}
