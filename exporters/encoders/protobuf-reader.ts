const [VARINT, FIXED64, DELIMITED, FIXED32] = [0, 1, 2, 5];
const EMPTY = Buffer.alloc(0);

/** The fields of one protobuf message, by number. It is for rare and small reads, and throws on bad bytes. */
export class Message {
  private readonly fields = new Map<number, (bigint | Buffer)[]>();

  constructor(bytes: Buffer) {
    let at = 0;
    const take = (count: number): Buffer => {
      if (count < 0 || at + count > bytes.length) throw new RangeError('the message breaks off');
      return bytes.subarray(at, (at += count));
    };
    const varint = (): bigint => {
      let value = 0n;
      for (let shift = 0n; shift < 70n; shift += 7n) {
        const [byte] = take(1);
        value |= BigInt(byte & 127) << shift;
        if (byte < 128) return BigInt.asIntN(64, value);
      }
      throw new RangeError('a varint is too long');
    };
    const valueOf = (type: number): bigint | Buffer => {
      if (type === VARINT) return varint();
      if (type === DELIMITED) return take(Number(varint()));
      if (type === FIXED64 || type === FIXED32) return take(type === FIXED64 ? 8 : 4);
      throw new RangeError(`unknown wire type ${type}`);
    };
    while (at < bytes.length) {
      const key = Number(varint());
      if (!this.has(key >> 3)) this.fields.set(key >> 3, []);
      this.fields.get(key >> 3)?.push(valueOf(key & 7));
    }
  }

  has(field: number): boolean {
    return this.fields.has(field);
  }

  integer(field: number): bigint {
    const value = this.fields.get(field)?.at(-1);
    return typeof value === 'bigint' ? value : 0n;
  }

  number(field: number): number {
    return Number(this.integer(field));
  }

  /** Also those of a field of fixed width. */
  bytes(field: number): Buffer {
    const value = this.fields.get(field)?.at(-1);
    return typeof value === 'object' ? value : EMPTY;
  }

  text(field: number): string {
    return this.bytes(field).toString();
  }

  message(field: number): Message {
    return new Message(this.bytes(field));
  }

  messages(field: number): Message[] {
    return (this.fields.get(field) ?? []).map(
      (value: bigint | Buffer): Message => new Message(typeof value === 'object' ? value : EMPTY),
    );
  }
}
