import type { ByteWriter } from './byte-writer';

// A service has some hundreds of keys. One that puts ids into keys fills the slots, and no more.
const SLOTS = 2048;
const MAX_KEY_LENGTH = 64;

interface EncodedKey {
  key: string;
  size: number;
  /** Eight bytes in each. Bytes below 128 never make a NaN, whose bits a copy might change. */
  words: number[];
}

/** Looking at three characters costs far less than a `Map`. */
function slotOf(key: string): number {
  const { length } = key;
  const hash = (key.charCodeAt(length - 1) * 31 + key.charCodeAt(length >> 1)) * 67 + length;
  return hash & (SLOTS - 1);
}

/** Encodes a tag's key once, and then copies it. The first key to ask for a slot keeps it. */
export class EncodedKeys {
  private readonly slots = new Array<EncodedKey | undefined>(SLOTS).fill(undefined);

  constructor(private readonly encode: (out: ByteWriter, at: number, key: string) => number) {}

  /** Needs the room that `encode` needs, and eight bytes more. Answers with where the key ends. */
  write(out: ByteWriter, at: number, key: string): number {
    if (key.length === 0 || key.length > MAX_KEY_LENGTH) return this.encode(out, at, key);
    const slot = slotOf(key);
    const known = this.slots[slot];
    if (known === undefined) return this.learn(out, at, key, slot);
    if (known.key !== key) return this.encode(out, at, key);
    const { view } = out;
    const { words } = known;
    for (let i = 0; i < words.length; i++) view.setFloat64(at + i * 8, words[i], true);
    return at + known.size;
  }

  private learn(out: ByteWriter, start: number, given: string, slot: number): number {
    const end = this.encode(out, start, given);
    if (out.bytes.subarray(start, end).some((byte: number): boolean => byte > 127)) return end;
    out.bytes.fill(0, end, end + 7);
    const words: number[] = [];
    for (let at = start; at < end; at += 8) words.push(out.view.getFloat64(at, true));
    // A slice keeps its whole source alive. As a property name it becomes a string of its own.
    const [key] = Object.keys({ [given]: true });
    this.slots[slot] = { key, size: end - start, words };
    return end;
  }
}
