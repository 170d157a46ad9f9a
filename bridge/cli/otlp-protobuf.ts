// Reads an OTLP export request in protobuf into the shape of its JSON form, so that one mapping serves both.

type Message = Record<string, unknown>;
/** A name, then a scalar or a message of `MESSAGES`, then whether it repeats. */
type Field = [name: string, type: string, repeated?: true];

const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;
const FIXED_32 = 5;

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

function toInteger(varint: Buffer): bigint {
  return varint.reduceRight((sum: bigint, byte: number): bigint => (sum << 7n) | BigInt(byte & 0x7f), 0n);
}

const SCALARS: Record<string, [wireType: number, read: (bytes: Buffer, type: string) => unknown]> = {
  string: [LENGTH_DELIMITED, (bytes: Buffer): string => bytes.toString()],
  id: [LENGTH_DELIMITED, (bytes: Buffer): string => bytes.toString('hex')],
  bytes: [LENGTH_DELIMITED, (bytes: Buffer): string => bytes.toString('base64')],
  time: [FIXED_64, (bytes: Buffer): string => String(bytes.readBigUInt64LE())],
  double: [FIXED_64, (bytes: Buffer): number => bytes.readDoubleLE()],
  int64: [VARINT, (bytes: Buffer): string => String(BigInt.asIntN(64, toInteger(bytes)))],
  enum: [VARINT, (bytes: Buffer): number => Number(toInteger(bytes))],
  bool: [VARINT, (bytes: Buffer): boolean => toInteger(bytes) !== 0n],
};

function* fieldsOf(bytes: Buffer): Generator<{ id: number; wireType: number; content: Buffer }> {
  let offset = 0;
  const take = (count: number): Buffer => {
    if (count > bytes.length - offset) throw new Error('the protobuf data ends too early');
    return bytes.subarray(offset, (offset += count));
  };
  const takeVarint = (): Buffer => {
    let count = 1;
    while (bytes[offset + count - 1] >= 0x80) if (++count > 10) throw new Error('a varint is too long');
    return take(count);
  };
  while (offset < bytes.length) {
    const key = Number(toInteger(takeVarint()));
    const [id, wireType] = [Math.floor(key / 8), key % 8];
    if (wireType === VARINT) yield { id, wireType, content: takeVarint() };
    else if (wireType === FIXED_64) yield { id, wireType, content: take(8) };
    else if (wireType === FIXED_32) yield { id, wireType, content: take(4) };
    else if (wireType === LENGTH_DELIMITED)
      yield { id, wireType, content: take(Number(toInteger(takeVarint()))) };
    else throw new Error(`wire type ${wireType} is not part of OTLP`);
  }
}

/** Passes over unknown fields, and throws if the bytes are malformed. */
export function decodeOtlpProtobuf(bytes: Buffer, messageType: string = 'Request'): Message {
  const message: Message = {};
  for (const { id, wireType, content } of fieldsOf(bytes)) {
    const field: Field | undefined = MESSAGES[messageType][id];
    if (field === undefined) continue;
    const [name, type, repeated] = field;
    const [expected, read = decodeOtlpProtobuf] = SCALARS[type] ?? [LENGTH_DELIMITED];
    if (wireType !== expected) throw new Error(`${messageType}.${name} has wire type ${wireType}`);
    const value = read(content, type);
    if (repeated) ((message[name] ??= []) as unknown[]).push(value);
    else message[name] = value;
  }
  return message;
}
