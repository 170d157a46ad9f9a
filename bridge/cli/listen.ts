import { escapeControls, SafeLogger } from '../../src/runtime/logger';
import type { Done } from '../../src/runtime/callbacks';
import { bracketIpv6 } from '../../src/runtime/hosts';
import type { ReceivedSpan } from './received-span';
import { type ReceiverOptions, startReceiver } from './receiver';
import { formatWaterfalls } from './waterfall';

export interface ListenOptions extends Omit<ReceiverOptions, 'onSpans' | 'onRefused'> {
  json: boolean;
}

// Services flush once a second, so a trace is drawn when it has been quiet for a little longer.
const QUIET_MS = 1500;
const MAX_HELD_SPANS = 10_000;

/** Holds the spans of each trace until no more come, or until too many are held. */
class TraceAssembler {
  private readonly traces = new Map<string, { spans: ReceivedSpan[]; timer: NodeJS.Timeout }>();
  private held = 0;

  add(span: ReceivedSpan): void {
    const { traceId } = span;
    const trace = this.traces.get(traceId) ?? {
      spans: [],
      timer: setTimeout((): void => this.print(traceId), QUIET_MS),
    };
    this.traces.set(traceId, trace);
    trace.timer.refresh();
    // Only what the waterfall shows is held.
    const shown = Object.entries(span.tags).filter(([key]): boolean =>
      /^(error|jaeger-debug-id|otel\.\w+\.name)$/.test(key),
    );
    trace.spans.push({ ...span, tags: Object.fromEntries(shown), logs: [], references: [], process: {} });
    if (++this.held >= MAX_HELD_SPANS) this.printAll();
  }

  printAll(): void {
    for (const traceId of this.traces.keys()) this.print(traceId);
  }

  private print(traceId: string): void {
    const { spans = [], timer } = this.traces.get(traceId) ?? {};
    clearTimeout(timer);
    this.traces.delete(traceId);
    this.held -= spans.length;
    console.log(`${formatWaterfalls(spans)}\n`);
  }
}

/** Prints the spans that arrive until it is interrupted. Spans go to stdout and all else to stderr. */
export async function listen(options: ListenOptions): Promise<number> {
  const assembler = new TraceAssembler();
  const log = new SafeLogger({ info: console.error, error: console.error });
  let refused = 0;
  const receiver = await startReceiver({
    ...options,
    onSpans(spans: ReceivedSpan[]): void {
      for (const span of spans) {
        // JSON.stringify leaves DEL, the C1 controls and the direction marks as they are.
        if (options.json) console.log(escapeControls(JSON.stringify(span)));
        else assembler.add(span);
      }
    },
    onRefused: (reason: string): void => log.failure('Refused', `${reason} (${++refused} so far)`),
  });
  const host = bracketIpv6(options.host);
  const agents = receiver.udpPorts.map((port: number): string => `udp://${host}:${port}`);
  await new Promise<void>((stop: Done): void => {
    process.once('SIGINT', stop).once('SIGTERM', stop);
    // The reader of a pipe has gone, as after `| head`.
    process.stdout.on('error', stop);
    console.error(`Listening on ${agents.join(', ')} and http://${host}:${receiver.httpPort}/api/traces`);
  });
  receiver.close();
  assembler.printAll();
  return 0;
}
