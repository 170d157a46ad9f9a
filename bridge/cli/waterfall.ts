import { SCOPE_NAME_TAG } from '../../exporters/otel-mapping';
import { DEBUG_MASK, JAEGER_DEBUG_HEADER } from '../../src/constants';
import { escapeControls } from '../../src/runtime/logger';
import { cutText, toText } from '../../src/values/tags';
import type { ReceivedSpan } from './received-span';

const BAR_WIDTH = 30;
const MAX_LABEL_LENGTH = 100;
const MAX_INDENT = 20;

interface Row {
  span: ReceivedSpan;
  depth: number;
}

function groupBy(spans: ReceivedSpan[], keyOf: (span: ReceivedSpan) => string): Map<string, ReceivedSpan[]> {
  const groups = new Map<string, ReceivedSpan[]>();
  for (const span of spans) {
    const group = groups.get(keyOf(span)) ?? [];
    groups.set(keyOf(span), group);
    group.push(span);
  }
  return groups;
}

/** Depth first, without recursion. Orphans are roots, and so is one span of any cycle. */
function toRows(byStart: ReceivedSpan[]): Row[] {
  const ids = new Set(byStart.map((span: ReceivedSpan): string => span.spanId));
  const children = groupBy(byStart, (span: ReceivedSpan): string =>
    ids.has(span.parentId ?? '') ? String(span.parentId) : '',
  );
  const rows: Row[] = [];
  const placed = new Set<ReceivedSpan>();
  for (const root of [...(children.get('') ?? []), ...byStart]) {
    const stack: Row[] = [{ span: root, depth: 0 }];
    for (let row = stack.pop(); row !== undefined; row = stack.pop()) {
      if (placed.has(row.span)) continue;
      placed.add(row.span);
      rows.push(row);
      for (const span of children.get(row.span.spanId)?.reverse() ?? [])
        stack.push({ span, depth: row.depth + 1 });
      children.delete(row.span.spanId);
    }
  }
  return rows;
}

function printable(text: string): string {
  return escapeControls(cutText(text, MAX_LABEL_LENGTH));
}

function formatMs(micros: number): string {
  return `${(micros / 1000).toFixed(2)} ms`;
}

function formatTrace(byStart: ReceivedSpan[]): string {
  const start = byStart[0].startTime;
  const total = byStart.reduce(
    (most: number, span: ReceivedSpan): number => Math.max(most, span.startTime + span.duration - start),
    1,
  );
  const column = (micros: number): number =>
    Math.max(0, Math.min(BAR_WIDTH, Math.round((micros / total) * BAR_WIDTH)));
  const rows = toRows(byStart);
  const labels = rows.map(
    ({ span, depth }: Row): string =>
      `${'  '.repeat(Math.min(depth, MAX_INDENT))}${printable(span.service)}: ${printable(span.operation)}`,
  );
  const labelWidth = labels.reduce((most: number, label: string): number => Math.max(most, label.length), 0);
  const lines = rows.map(({ span }: Row, index: number): string => {
    const from = Math.min(column(span.startTime - start), BAR_WIDTH - 1);
    const bar =
      ' '.repeat(from) + '█'.repeat(Math.max(1, column(span.startTime + span.duration - start) - from));
    const api =
      SCOPE_NAME_TAG in span.tags || 'otel.library.name' in span.tags ? 'OpenTelemetry' : 'OpenTracing';
    const time = formatMs(span.duration).padStart(10);
    return `  ${labels[index].padEnd(labelWidth)}  ${api.padEnd(13)} |${bar.padEnd(BAR_WIDTH)}|${time}${span.tags.error === true ? '  error' : ''}`;
  });

  const debugId = byStart.find((span: ReceivedSpan): boolean => JAEGER_DEBUG_HEADER in span.tags)?.tags[
    JAEGER_DEBUG_HEADER
  ];
  const notes = [`${byStart.length} ${byStart.length === 1 ? 'span' : 'spans'}`, formatMs(total)];
  if (debugId !== undefined) notes.push(`${JAEGER_DEBUG_HEADER}: ${printable(toText(debugId))}`);
  else if (byStart[0].flags & DEBUG_MASK) notes.push('debug');
  return [`Trace ${byStart[0].traceId} (${notes.join(', ')})`, ...lines].join('\n');
}

/** Draws each trace among the spans as a tree on a time line, with the API that made each span. */
export function formatWaterfalls(spans: ReceivedSpan[]): string {
  const byStart = spans.toSorted((a: ReceivedSpan, b: ReceivedSpan): number => a.startTime - b.startTime);
  return [...groupBy(byStart, (span: ReceivedSpan): string => span.traceId).values()]
    .map(formatTrace)
    .join('\n\n');
}
