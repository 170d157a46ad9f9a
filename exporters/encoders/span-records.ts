// The record behind a span that reaches a sender, in whichever form it comes.
import { STATUS_CODE_TAG, STATUS_DESCRIPTION_TAG, toJaegerView } from '../../src/span/jaeger-view';
import { Span } from '../../src/span/span';
import {
  ERROR,
  ERROR_TAG,
  INTERNAL,
  KIND_TAG,
  kindOfTag,
  OK,
  type SpanRecord,
  statusOfTag,
} from '../../src/span/span-record';
import { type Log, type Tag, toTagMap, toText } from '../../src/values/tags';
import { Double } from './encoder';
import type { FinishedSpan } from './wire-span';

function withPlainNumbers(tags: readonly Tag[]): Tag[] {
  return tags.map((tag: Tag): Tag => (Double.is(tag.value) ? { key: tag.key, value: tag.value.value } : tag));
}

/** For a span that has only Jaeger's tags and logs, such as one that came as a Thrift object. */
function fromJaegerSpan(span: FinishedSpan): SpanRecord {
  const given = toTagMap(span.tags);
  const kindByTag = kindOfTag(given[KIND_TAG]);
  const statusByTag = statusOfTag(given[ERROR_TAG]);
  const code =
    statusByTag ??
    (given[STATUS_CODE_TAG] === 'ERROR' ? ERROR : given[STATUS_CODE_TAG] === 'OK' ? OK : undefined);
  const isStatus = ({ key }: Tag): boolean =>
    code !== undefined && (key === STATUS_CODE_TAG || key === STATUS_DESCRIPTION_TAG);
  return {
    ids: span.context(),
    operationName: span.operationName,
    startMs: span.startMs,
    durationMs: span.durationMs,
    exactStart: undefined,
    exactEnd: undefined,
    recordedTags: withPlainNumbers(span.tags.filter((tag: Tag): boolean => !isStatus(tag))),
    recordedLogs: span.logs.map((log: Log): Log => ({ ...log, fields: withPlainNumbers(log.fields) })),
    recordedReferences: span.references,
    recordedKind: kindByTag ?? INTERNAL,
    recordedStatus:
      code === undefined ? undefined : { code, message: toText(given[STATUS_DESCRIPTION_TAG] ?? '') },
    kindByTag,
    statusByTag,
    otelScope: undefined,
    dropped: span.dropped,
  };
}

function areSame(tags: readonly Tag[], others: readonly Tag[]): boolean {
  const isSame = ({ key, value }: Tag, i: number): boolean =>
    key === others[i].key && Object.is(value, others[i].value);
  return tags.length === others.length && tags.every(isSame);
}

/** An earlier reporter may have scrubbed Jaeger's form of the span. Then that form is what goes out. */
function wasEdited(span: Span): boolean {
  // Asking for `tags` would make the form where nobody has read it.
  if (!span.jaegerView) return false;
  const { tags, logs, references } = toJaegerView(span);
  return (
    !areSame(span.tags, tags) ||
    span.references.length !== references.length ||
    span.logs.length !== logs.length ||
    span.logs.some((log: Log, i: number): boolean => !areSame(log.fields, logs[i].fields))
  );
}

export function recordOf(span: FinishedSpan): SpanRecord {
  return span instanceof Span && !wasEdited(span) ? span : fromJaegerSpan(span);
}
