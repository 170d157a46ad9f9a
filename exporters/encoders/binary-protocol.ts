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

const TYPE = { bool: 2, double: 4, i32: 8, i64: 10, string: 11, struct: 12, list: 15 } as const;
// Version 1, oneway; the method's name; sequence id 0.
const MESSAGE = Buffer.from(`\x80\x01\x00\x04\0\0\0\x09${EMIT_BATCH}\0\0\0\0`, 'latin1');

/** Writes a field's header and claims `size` bytes for its value. Answers with where they start. */
function field(out: ByteWriter, type: number, id: number, size: number): number {
  out.reserve(size + 4);
  const at = out.length;
  // One store for the three header bytes; the value overwrites the fourth.
  out.view.setInt32(at, (type << 24) | (id << 8));
  out.length = at + 3 + size;
  return at + 3;
}

export class BinaryWriter implements ProtocolWriter {
  message(out: ByteWriter): void {
    out.write(MESSAGE);
  }

  i32(out: ByteWriter, id: number, _step: number, value: number): void {
    const at = field(out, TYPE.i32, id, 4);
    out.view.setInt32(at, value);
  }

  i64(out: ByteWriter, id: number, _step: number, upper: number, lower: number): void {
    const at = field(out, TYPE.i64, id, 8);
    out.view.setInt32(at, upper);
    out.view.setInt32(at + 4, lower);
  }

  double(out: ByteWriter, id: number, _step: number, value: number): void {
    const at = field(out, TYPE.double, id, 8);
    out.view.setFloat64(at, value);
  }

  bool(out: ByteWriter, id: number, _step: number, value: boolean): void {
    const at = field(out, TYPE.bool, id, 1);
    out.bytes[at] = value ? 1 : 0;
  }

  string(out: ByteWriter, id: number, _step: number, value: string): void {
    // A UTF-16 unit takes at most three bytes. Claiming that much saves measuring the text first.
    const at = field(out, TYPE.string, id, 4 + value.length * 3);
    const size = out.writeAscii(value, at + 4) ? value.length : out.bytes.write(value, at + 4);
    out.view.setInt32(at, size);
    out.length = at + 4 + size;
  }

  binary(out: ByteWriter, id: number, _step: number, value: Uint8Array): void {
    const at = field(out, TYPE.string, id, 4);
    out.view.setInt32(at, value.length);
    out.write(value);
  }

  struct(out: ByteWriter, id: number): void {
    field(out, TYPE.struct, id, 0);
  }

  structList(out: ByteWriter, id: number, _step: number, count: number): void {
    const at = field(out, TYPE.list, id, 5);
    out.bytes[at] = TYPE.struct;
    out.view.setInt32(at + 1, count);
  }

  stop(out: ByteWriter): void {
    out.reserve(1);
    out.bytes[out.length++] = 0;
  }
}

export class BinaryReader implements ProtocolReader {
  message(input: ByteReader): string {
    if (this.i32(input) >>> 16 !== 0x8001) throw new Error('not a binary Thrift message');
    const name = this.binary(input).toString();
    input.skip(4);
    return name;
  }

  field(input: ByteReader): FieldHeader | undefined {
    const code = input.byte();
    return code === 0 ? undefined : { type: typeOfCode(TYPE, code), id: input.slice(2).readInt16BE() };
  }

  list(input: ByteReader): { type: FieldType; count: number } {
    return { type: typeOfCode(TYPE, input.byte()), count: this.i32(input) };
  }

  i32(input: ByteReader): number {
    return input.bytes.readInt32BE(input.skip(4));
  }

  i64(input: ByteReader): Buffer {
    return input.slice(8);
  }

  double(input: ByteReader): number {
    return input.bytes.readDoubleBE(input.skip(8));
  }

  binary(input: ByteReader): Buffer {
    return input.slice(this.i32(input));
  }
}
