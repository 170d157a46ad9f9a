// jaeger-client passed over OTEL_PROPAGATORS, so a fleet may set it for its other services alone.
import { Codecs } from '../../src/propagation/codecs';
import type { Tracer } from '../../src/tracer/tracer';
import type { TracerOptions } from '../../src/tracer/tracer-options';
import type { Settings } from './settings';

/** The fleet's list, if it is in force and lacks Jaeger's headers. */
export function fleetList(settings: Settings): string[] | undefined {
  const path = 'options.propagators';
  const names = settings.sourceOf(path) === 'OTEL_PROPAGATORS' ? settings.get<string[]>(path) : undefined;
  return names?.includes('jaeger') ? undefined : names;
}

export function fleetMistakes(settings: Settings): string[] {
  const names = fleetList(settings);
  if (names === undefined) return [];
  return [
    'OTEL_PROPAGATORS lacks jaeger, so uber-trace-id is read but not written. ' +
      `JAEGER_PROPAGATORS wins over it: set that to ${['jaeger', ...names].join()} to keep the header, ` +
      `or to ${names.join() || 'none'} if this is meant.`,
  ];
}

/** Callers that are still on jaeger-client send nothing else. */
export function keepReadingJaegerHeaders({ codecs, recorder }: Tracer, settings: Settings): void {
  const names = fleetList(settings);
  if (names === undefined) return;
  const options = { ...settings.section<TracerOptions>('options'), propagators: [...names, 'jaeger'] };
  Object.assign(codecs.extractors, new Codecs(options, recorder.limiter, recorder.log).extractors);
}
