import { sep } from 'node:path';
import { FORMAT_BINARY } from 'opentracing';
import { escapeControls } from '../runtime/logger';
import { headerValue, readCarrier } from '../propagation/carriers';
import { cutText } from '../values/tags';
import { PACKAGE_NAME } from '../version';

type Api = 'opentracing' | 'opentelemetry';

export interface OperationUsage {
  api: Api;
  operation: string;
  spans: number;
  /** `file:line` of the OpenTracing calls that start it. */
  sites: string[];
}

export interface MigrationReport {
  service: string;
  spans: Record<Api, number>;
  /** Most spans first. Past 1,000 operations of an API, the rest are counted as `(other)`. */
  operations: OperationUsage[];
  /** For each format, the extractions in which it was present, whether or not it is configured. */
  headers: Record<'jaeger' | 'b3' | 'b3multi' | 'tracecontext' | 'binary' | 'none', number>;
  /** Extractions that had `uber-trace-id` and no `traceparent`. At zero, `uber-trace-id` can go. */
  jaegerOnly: number;
}

const MAX_OPERATIONS = 1000;
const MAX_NAME_LENGTH = 200;
const MAX_SITES = 5;
// A stack trace costs as much as ten spans, so only the first spans and then one in a hundred take one.
const ALWAYS_LOCATED = 20;
const LOCATE_EVERY = 100;

function callSite(): string | undefined {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', 20);
  const stack = String(new Error().stack);
  Reflect.set(Error, 'stackTraceLimit', limit);
  const sites = [...stack.matchAll(/^\s+at (?:.*? \()?(?:file:\/\/)?(.+:\d+):\d+\)?$/gm)].map(
    (match: RegExpMatchArray): string => match[1],
  );
  // The first frame is this file. In a bundle every frame is, and then only the position can tell.
  const library = /^(.*[\\/])src[\\/]tracer[\\/]migration-report\.js:/.exec(sites[0] ?? '')?.[1];
  if (library === undefined) return sites[4];
  const isCaller = (site: string): boolean =>
    !site.startsWith(library) &&
    !site.startsWith('node:') &&
    !site.includes(`${sep}opentracing${sep}lib${sep}`);
  return sites.find(isCaller);
}

export function formatMigrationReport(report: MigrationReport): string {
  const formats = Object.entries(report.headers).map(([name, seen]): string => `${name} ${seen}`);
  const lines = [
    `${PACKAGE_NAME}: migration report for ${report.service}`,
    `Spans: ${report.spans.opentracing} OpenTracing, ${report.spans.opentelemetry} OpenTelemetry`,
    ...report.operations.map(({ api, operation, spans, sites }: OperationUsage): string =>
      `${String(spans).padStart(9)}  ${api.padEnd(13)}  ${operation}  ${sites.join(', ')}`.trimEnd(),
    ),
    `Incoming headers: ${formats.join(', ')}`,
    `With uber-trace-id but no traceparent: ${report.jaegerOnly}`,
  ];
  return lines.map(escapeControls).join('\n');
}

/** Counts spans by API and operation, and incoming headers by format. */
export class UsageRecorder {
  private readonly operations: Record<Api, Map<string, OperationUsage>> = {
    opentracing: new Map(),
    opentelemetry: new Map(),
  };
  private readonly headers = { jaeger: 0, b3: 0, b3multi: 0, tracecontext: 0, binary: 0, none: 0 };
  private readonly headerOf: Record<string, string>;
  private jaegerOnly = 0;
  private prints = false;

  constructor(
    private readonly service: string,
    traceHeader: string,
  ) {
    this.headerOf = { jaeger: traceHeader, b3: 'b3', b3multi: 'x-b3-traceid', tracecontext: 'traceparent' };
  }

  countSpan(api: Api, name: string): void {
    const known = this.operations[api];
    let operation = cutText(name, MAX_NAME_LENGTH);
    if (!known.has(operation) && known.size >= MAX_OPERATIONS) operation = '(other)';
    const usage = known.get(operation) ?? { api, operation, spans: 0, sites: [] };
    known.set(operation, usage);
    usage.spans++;
    const locate = usage.spans <= ALWAYS_LOCATED || usage.spans % LOCATE_EVERY === 0;
    if (api !== 'opentracing' || !locate || usage.sites.length >= MAX_SITES) return;
    const site = callSite();
    if (site !== undefined && !usage.sites.includes(site)) usage.sites.push(site);
  }

  countHeaders(format: string, carrier: unknown): void {
    if (format === FORMAT_BINARY) return void this.headers.binary++;
    const headers = readCarrier(carrier, Object.values(this.headerOf));
    const found = Object.keys(this.headerOf).filter((name: string): boolean =>
      Boolean(headerValue(headers, this.headerOf[name])),
    );
    for (const name of found.length > 0 ? found : ['none']) this.headers[name as keyof typeof this.headers]++;
    if (found.includes('jaeger') && !found.includes('tracecontext')) this.jaegerOnly++;
  }

  report(): MigrationReport {
    const list = (api: Api): OperationUsage[] => structuredClone([...this.operations[api].values()]);
    const total = (api: Api): number =>
      list(api).reduce((sum: number, usage: OperationUsage): number => sum + usage.spans, 0);
    return {
      service: this.service,
      spans: { opentracing: total('opentracing'), opentelemetry: total('opentelemetry') },
      operations: [...list('opentracing'), ...list('opentelemetry')].sort(
        (a: OperationUsage, b: OperationUsage): number => b.spans - a.spans,
      ),
      headers: { ...this.headers },
      jaegerOnly: this.jaegerOnly,
    };
  }

  printAtExit(): void {
    if (!this.prints) process.once('exit', (): void => console.error(formatMigrationReport(this.report())));
    this.prints = true;
  }
}
