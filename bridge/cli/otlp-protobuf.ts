// Reads an OTLP export request in protobuf into the shape of its JSON form, so that one mapping serves both.
import { Message } from '../../exporters/encoders/protobuf-reader';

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

const SCALARS: Record<string, (message: Message, id: number) => unknown> = {
  string: (message: Message, id: number): string => message.text(id),
  id: (message: Message, id: number): string => message.bytes(id).toString('hex'),
  bytes: (message: Message, id: number): string => message.bytes(id).toString('base64'),
  time: (message: Message, id: number): bigint => message.bytes(id).readBigUInt64LE(),
  double: (message: Message, id: number): number => message.bytes(id).readDoubleLE(),
  int64: (message: Message, id: number): bigint => message.integer(id),
  enum: (message: Message, id: number): number => message.number(id),
  bool: (message: Message, id: number): boolean => message.integer(id) !== 0n,
};

function toObject(message: Message, messageType: string): object {
  const object: Record<string, unknown> = {};
  for (const [key, [name, type, repeated]] of Object.entries(MESSAGES[messageType])) {
    const id = Number(key);
    if (!message.has(id)) continue;
    if (repeated) object[name] = message.messages(id).map((item: Message): object => toObject(item, type));
    else object[name] = type in SCALARS ? SCALARS[type](message, id) : toObject(message.message(id), type);
  }
  return object;
}

/** Passes over unknown fields, and throws if the bytes are malformed. */
export function decodeOtlpProtobuf(bytes: Buffer): object {
  return toObject(new Message(bytes), 'Request');
}
