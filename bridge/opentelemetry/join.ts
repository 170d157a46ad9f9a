import { subscribe } from 'node:diagnostics_channel';
import { injectedSpans } from '../../src/parents/injected-spans';
import { leaveActiveSpan, whenUnableToEnter } from '../../src/parents/active-context';
import type { Tracer } from '../../src/tracer/tracer';
import { BOOLEAN, readSetting } from '../../src/values/setting-values';
import { MIGRATION_REPORT_VARIABLE, readEnvironment } from '../configuration/variables';
import { watchFetchRequests } from './fetch-requests';
import { readVariable } from './otel-variables';

export interface JoinOptions {
  /** Whether an OpenTracing span without a parent goes under the active span. Default true. */
  joinActiveContext?: boolean;
  /** Starting an OpenTracing span makes it the parent of the OTel spans that follow. Default `JAEGER_ACTIVATE_SPANS`, else false. */
  activateSpans?: boolean;
}

let watchesRequests = false;

/** Lets a tracer's spans and OTel's find each other. */
export function join(tracer: Tracer, options: JoinOptions, admitsForeignSpans: () => boolean): void {
  const { recorder } = tracer;
  const environment = readEnvironment();
  const activates =
    readSetting('activateSpans', options.activateSpans, BOOLEAN) ??
    readVariable(environment, 'JAEGER_ACTIVATE_SPANS', BOOLEAN, recorder.log) ??
    false;
  if (activates) {
    whenUnableToEnter((): void =>
      recorder.log.warn(
        "activateSpans has no effect: the application's OpenTelemetry context manager has no attach().",
      ),
    );
  }
  recorder.activatesSpans = activates;
  tracer.joining = { joinsActiveSpan: options.joinActiveContext !== false, admitsForeignSpans };
  if (BOOLEAN.parse(environment[MIGRATION_REPORT_VARIABLE])) tracer.recordUsage(true);
  injectedSpans.start();
  if (watchesRequests) return;
  watchesRequests = true;
  watchFetchRequests();
  subscribe('http.server.request.start', leaveActiveSpan);
}
