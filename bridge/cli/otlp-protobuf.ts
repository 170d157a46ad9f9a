// Reads an OTLP export request in protobuf into the shape of its JSON form, so that one mapping serves both.
import { DELIMITED, FieldReader, FIXED64, VARINT } from '../../exporters/encoders/protobuf-reader';
import { MAX_VALUE_DEPTH, tooDeep, tooManyItems } from './input-limits';

/** A name, then a scalar or a message of `MESSAGES`, then whether it repeats. */
type Field = [name: string, type: string, repeated?: true];

/** The fields that `listen` shows, by their numbers. */
// prettier-ignore
const MESSAGES: Record<string, Record<number, Field>> = {
  Request: { 1: ['resourceSpans', 'ResourceSpans', true] },
  ResourceSpans: { 1: ['resource', 'Resource'], 2: ['scopeSpans', 'ScopeSpans', true] },
  Resource: { 1: ['attributes', 'KeyValue', true] },
  ScopeSpans: { 1: ['scope', 'Scope'], 2: ['spans', 'Span', true] },
  Scope: { 1: ['name', 'string'], 2: ['version', 'string'] },
  Span: {
    1: ['traceId', 'id'], 2: ['spanId', 'id'], 3: ['traceState', 'string'], 4: ['parentSpanId', 'id'],
    5: ['name', 'string'], 6: ['kind', 'enum'], 7: ['startTimeUnixNano', 'time'], 8: ['endTimeUnixNano', 'time'],
    9: ['attributes', 'KeyValue', true], 11: ['events', 'Event', true], 13: ['links', 'Link', true],
    15: ['status', 'Status'],
  },
  Event: { 1: ['timeUnixNano', 'time'], 2: ['name', 'string'], 3: ['attributes', 'KeyValue', true] },
  Link: { 1: ['traceId', 'id'], 2: ['spanId', 'id'], 4: ['attributes', 'KeyValue', true] },
  Status: { 2: ['message', 'string'], 3: ['code', 'enum'] },
  KeyValue: { 1: ['key', 'string'], 2: ['value', 'AnyValue'] },
  AnyValue: {
    1: ['stringValue', 'string'], 2: ['boolValue', 'bool'], 3: ['intValue', 'int64'], 4: ['doubleValue', 'double'],
    5: ['arrayValue', 'ArrayValue'], 6: ['kvlistValue', 'KeyValueList'], 7: ['bytesValue', 'bytes'],
  },
  ArrayValue: { 1: ['values', 'AnyValue', true] },
  KeyValueList: { 1: ['values', 'KeyValue', true] },
};

const SCALARS: Record<string, [wireType: number, read: (reader: FieldReader) => unknown]> = {
  string: [DELIMITED, (reader: FieldReader): string => reader.text()],
  id: [DELIMITED, (reader: FieldReader): string => reader.text('hex')],
  bytes: [DELIMITED, (reader: FieldReader): string => reader.text('base64')],
  time: [FIXED64, (reader: FieldReader): bigint => reader.bytes().readBigUInt64LE()],
  double: [FIXED64, (reader: FieldReader): number => reader.bytes().readDoubleLE()],
  int64: [VARINT, (reader: FieldReader): bigint => reader.integer()],
  enum: [VARINT, (reader: FieldReader): number => Number(reader.integer())],
  bool: [VARINT, (reader: FieldReader): boolean => reader.integer() !== 0n],
};

// A value of an event's attribute is the seventh message, and a map takes three more for each level.
const MAX_DEPTH = 7 + 3 * MAX_VALUE_DEPTH;

/** Passes over unknown fields. Throws if the bytes are malformed, or their lists hold more than `maxItems`. */
export function decodeOtlpProtobuf(bytes: Buffer, maxItems: number): object {
  let items = 0;
  const toObject = (reader: FieldReader, messageType: string, depth: number): object => {
    if (depth > MAX_DEPTH) throw tooDeep();
    const fields = MESSAGES[messageType];
    const object: Record<string, unknown> = {};
    while (reader.next()) {
      if (fields[reader.field] === undefined) continue;
      const [name, type, repeated] = fields[reader.field];
      const [wireType, read] = SCALARS[type] ?? [DELIMITED];
      if (reader.wireType !== wireType) throw new Error(`${messageType}.${name} has the wrong wire type`);
      if (repeated && ++items > maxItems) throw tooManyItems(maxItems);
      const value = read ? read(reader) : toObject(reader.message(), type, depth + 1);
      if (!repeated) object[name] = value;
      else if ((object[name] as unknown[] | undefined)?.push(value) === undefined) object[name] = [value];
    }
    return object;
  };
  return toObject(new FieldReader(bytes), 'Request', 1);
}
