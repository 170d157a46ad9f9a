import { types } from 'node:util';
import type { Attributes, Link } from '@opentelemetry/api';
import { SpanReference } from '../context/references';
import type { TimedEvent } from '../otel-types';
import { type Limiter, PrintBudget } from '../limits/limits';
import { type Log, ownValue, setProperty, type Tag, type TagMap, toTags } from '../values/tags';
import { checkedTag, logToEvent, toAttributeValue } from './otel-values';
import { isFieldTag, isLog, type SpanRecord } from './span-record';

const EDITED = Symbol('edited before it was set again');

/** A copy that shows whether the original was changed in place. */
function snapshot(value: unknown): unknown {
  if (Array.isArray(value)) return [...value];
  return types.isUint8Array(value) ? Uint8Array.from(value) : value;
}

function isSame(value: unknown, shown: unknown): boolean {
  if (!Array.isArray(shown) && !types.isUint8Array(shown)) return Object.is(value, shown);
  const list = value as unknown[] | undefined;
  return (
    list?.length === shown.length &&
    shown.every((item: unknown, i: number): boolean => Object.is(item, list[i]))
  );
}

function partsOf({ name, time, attributes }: TimedEvent): unknown[] {
  return [name, time, ...Object.entries(attributes ?? {}).flat()];
}

/**
 * A span's tags, logs and references as OTel's attributes, events and links. It is made on first use, and
 * reads only what is new. Processors change these in place, so it notes what it showed, and `writeBack`
 * carries each difference into the span.
 */
export class OtelView {
  attributes: Attributes = {};
  events: TimedEvent[] = [];
  links: Link[] = [];
  frozen = false;
  private tagsRead = 0;
  private logsRead = 0;
  private referencesRead = 0;
  private shownAttributes: Map<string, unknown> | undefined = undefined;
  private shownLogs: Map<TimedEvent, { log: Log; parts: unknown[] }> | undefined = undefined;
  private readonly budget: PrintBudget;

  constructor(
    private readonly span: SpanRecord,
    limiter: Limiter,
  ) {
    this.budget = new PrintBudget(limiter);
  }

  /** `watched` is false only for the last reading, after which no change is carried back. */
  update(watched: boolean = true): this {
    if (this.frozen) return this;
    const { recordedTags, recordedLogs, recordedReferences } = this.span;
    while (this.tagsRead < recordedTags.length) this.show(recordedTags[this.tagsRead++], watched);
    while (this.logsRead < recordedLogs.length) {
      const entry = recordedLogs[this.logsRead++];
      const event = isLog(entry) ? logToEvent(entry, this.budget) : entry;
      if (watched && isLog(entry))
        (this.shownLogs ??= new Map()).set(event, { log: entry, parts: partsOf(event).map(snapshot) });
      this.events.push(event);
    }
    while (this.referencesRead < recordedReferences.length)
      this.links.push(recordedReferences[this.referencesRead++].link);
    return this;
  }

  freeze(): void {
    this.update(false).frozen = true;
    this.shownAttributes = this.shownLogs = undefined;
  }

  /** Runs a change to the span's lists that is more than an addition, and reads them anew. */
  rewrite(change: () => void): void {
    if (this.frozen) return change();
    this.writeBack();
    change();
    for (const key of Object.keys(this.attributes)) delete this.attributes[key];
    this.events.length = this.links.length = this.tagsRead = this.logsRead = this.referencesRead = 0;
    this.shownAttributes = this.shownLogs = undefined;
    this.budget.refill();
    this.update();
  }

  /** Shows a tag that has taken the place of an earlier one. */
  replace(tag: Tag): void {
    this.update();
    if (!this.frozen) this.show(tag, true);
  }

  /** Makes room at a limit, here and in the span. */
  dropOldest(list: 'logs' | 'references'): void {
    const { span } = this.update();
    if (list === 'logs') {
      this.shownLogs?.delete(this.events[0]);
      this.events.shift();
      span.recordedLogs.shift();
      this.logsRead--;
    } else {
      this.links.shift();
      span.recordedReferences.shift();
      this.referencesRead--;
    }
  }

  writeBack(): void {
    if (this.frozen) return;
    const { span } = this.update();
    this.writeBackAttributes();
    const logs = this.events.map((event: TimedEvent): Log | TimedEvent => {
      const shown = this.shownLogs?.get(event);
      const parts = shown && partsOf(event);
      const unchanged =
        parts?.length === shown?.parts.length &&
        parts?.every((part: unknown, i: number): boolean => isSame(part, shown?.parts[i]));
      return shown && unchanged ? shown.log : event;
    });
    const known = new Map(
      span.recordedReferences.map((reference): [unknown, SpanReference] => [reference.link, reference]),
    );
    span.recordedLogs = logs;
    span.recordedReferences = this.links.map(
      (link: Link): SpanReference => known.get(link) ?? SpanReference.fromLink(link),
    );
    this.tagsRead = span.recordedTags.length;
    this.logsRead = logs.length;
    this.referencesRead = this.links.length;
  }

  private show(tag: Tag, watched: boolean): void {
    if (tag.value === undefined || isFieldTag(this.span, tag)) return;
    const { key } = tag;
    const value = toAttributeValue(tag, this.budget);
    if (watched) {
      const shown = (this.shownAttributes ??= new Map());
      // What a processor has removed must not come back as an earlier tag with the same key.
      const edited = shown.has(key) && !isSame(ownValue(this.attributes, key), shown.get(key));
      shown.set(key, edited ? EDITED : snapshot(value));
    }
    setProperty(this.attributes, key, value);
  }

  private writeBackAttributes(): void {
    const shown = (this.shownAttributes ??= new Map());
    const edits = new Map<string, unknown>();
    for (const key of shown.keys()) if (!Object.hasOwn(this.attributes, key)) edits.set(key, undefined);
    for (const { key, value } of toTags(this.attributes as TagMap)) {
      if (!isSame(value, shown.get(key))) edits.set(key, value);
    }
    if (edits.size === 0) return;

    const unplaced = new Map(edits);
    const place = (key: string): Tag[] => {
      const value = unplaced.get(key);
      unplaced.delete(key);
      return value === undefined ? [] : [checkedTag(key, value)];
    };
    const { span } = this;
    const kept = span.recordedTags.flatMap((tag: Tag): Tag[] =>
      edits.has(tag.key) ? place(tag.key) : [tag],
    );
    span.recordedTags = kept.concat([...unplaced.keys()].flatMap(place));
    for (const [key, value] of edits) shown.set(key, snapshot(value));
  }
}
