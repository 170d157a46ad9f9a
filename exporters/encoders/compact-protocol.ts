import type { ByteWriter } from './byte-writer';
import {
  type ByteReader,
  EMIT_BATCH,
  type FieldHeader,
  type FieldType,
  type ProtocolReader,
  type ProtocolWriter,
  typeOfCode,
} from './protocol';

const TYPE = { bool: 1, i32: 5, i64: 6, double: 7, string: 8, list: 9, struct: 12 } as const;
const FALSE = 2;
export const COMPACT_PROTOCOL_ID = 0x82;
// Version 1, oneway; sequence id 0; the method's name.
const MESSAGE = Buffer.from(`\x82\x81\0\x09${EMIT_BATCH}`, 'latin1');
const MAX_VARINT_BYTES = 10;

/** Writes a field's header, and makes room for a varint and `extra` bytes behind it. */
function field(out: ByteWriter, type: number, step: number, extra: number): void {
  out.reserve(1 + MAX_VARINT_BYTES + extra);
  out.bytes[out.length++] = (step << 4) | type;
}

function varint(out: ByteWriter, upper: number, lower: number): void {
  const { bytes } = out;
  let at = out.length;
  while (upper !== 0 || (lower & ~0x7f) !== 0) {
    bytes[at++] = lower | 0x80;
    lower = (lower >>> 7) | (upper << 25);
    upper >>>= 7;
  }
  bytes[at] = lower;
  out.length = at + 1;
}

export class CompactWriter implements ProtocolWriter {
  message(out: ByteWriter): void {
    out.write(MESSAGE);
  }

  i32(out: ByteWriter, _id: number, step: number, value: number): void {
    field(out, TYPE.i32, step, 0);
    varint(out, 0, (value << 1) ^ (value >> 31));
  }

  i64(out: ByteWriter, _id: number, step: number, upper: number, lower: number): void {
    field(out, TYPE.i64, step, 0);
    const sign = upper >> 31;
    varint(out, ((upper << 1) | (lower >>> 31)) ^ sign, (lower << 1) ^ sign);
  }

  double(out: ByteWriter, _id: number, step: number, value: number): void {
    field(out, TYPE.double, step, 0);
    out.view.setFloat64(out.length, value, true);
    out.length += 8;
  }

  bool(out: ByteWriter, _id: number, step: number, value: boolean): void {
    field(out, value ? TYPE.bool : FALSE, step, 0);
  }

  string(out: ByteWriter, _id: number, step: number, value: string): void {
    field(out, TYPE.string, step, value.length * 3);
    // Short ASCII text has a length of one byte, known without measuring it.
    if (out.writeAscii(value, out.length + 1)) {
      out.bytes[out.length] = value.length;
      out.length += value.length + 1;
      return;
    }
    varint(out, 0, Buffer.byteLength(value));
    out.length += out.bytes.write(value, out.length);
  }

  binary(out: ByteWriter, _id: number, step: number, value: Uint8Array): void {
    field(out, TYPE.string, step, 0);
    varint(out, 0, value.length);
    out.write(value);
  }

  struct(out: ByteWriter, _id: number, step: number): void {
    field(out, TYPE.struct, step, 0);
  }

  structList(out: ByteWriter, _id: number, step: number, count: number): void {
    field(out, TYPE.list, step, 1);
    out.bytes[out.length++] = (Math.min(count, 15) << 4) | TYPE.struct;
    if (count >= 15) varint(out, 0, count);
  }

  stop(out: ByteWriter): void {
    out.reserve(1);
    out.bytes[out.length++] = 0;
  }
}

function readVarint(input: ByteReader): bigint {
  let value = 0n;
  for (let i = 0; i < MAX_VARINT_BYTES; i++) {
    const byte = input.byte();
    value |= BigInt(byte & 0x7f) << BigInt(7 * i);
    if (byte < 0x80) return value;
  }
  throw new Error('a Thrift integer is too long');
}

function readZigzag(input: ByteReader): bigint {
  const value = readVarint(input);
  return BigInt.asIntN(64, (value >> 1n) ^ -(value & 1n));
}

export class CompactReader implements ProtocolReader {
  message(input: ByteReader): string {
    if (input.byte() !== COMPACT_PROTOCOL_ID) throw new Error('not a compact Thrift message');
    input.skip(1);
    readVarint(input);
    return this.binary(input).toString();
  }

  field(input: ByteReader, previousId: number): FieldHeader | undefined {
    const byte = input.byte();
    if (byte === 0) return undefined;
    const id = byte >> 4 === 0 ? this.i32(input) : previousId + (byte >> 4);
    const code = byte & 15;
    if (code === TYPE.bool || code === FALSE) return { id, type: 'bool', value: code === TYPE.bool };
    return { id, type: typeOfCode(TYPE, code) };
  }

  list(input: ByteReader): { type: FieldType; count: number } {
    const byte = input.byte();
    return {
      type: typeOfCode(TYPE, byte & 15),
      count: byte >> 4 === 15 ? Number(readVarint(input)) : byte >> 4,
    };
  }

  i32(input: ByteReader): number {
    return Number(readZigzag(input));
  }

  i64(input: ByteReader): Buffer {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigInt64BE(readZigzag(input));
    return bytes;
  }

  double(input: ByteReader): number {
    return input.bytes.readDoubleLE(input.skip(8));
  }

  binary(input: ByteReader): Buffer {
    return input.slice(Number(readVarint(input)));
  }
}
