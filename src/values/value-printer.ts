import { types } from 'node:util';
import { cutText, readProperty, toText, UNREADABLE } from './tags';

export function isError(value: unknown): value is Error {
  try {
    return types.isNativeError(value) || value instanceof Error;
  } catch {
    return false;
  }
}

/** The class of an error. Subclasses often leave `name` at 'Error'. */
export function errorType(error: Error): string {
  const name = toText(readProperty(error, 'name'));
  const constructor = readProperty(error, 'constructor');
  return name === 'Error' && typeof constructor === 'function'
    ? toText(readProperty(constructor, 'name')) || name
    : name;
}

function hasNoJson(value: unknown): boolean {
  return value === undefined || typeof value === 'function' || typeof value === 'symbol';
}

/**
 * Prints a value as JSON.stringify does, but also cycles, bigints, errors, maps and sets, and stops
 * working at the length limit. JSON.stringify cannot be stopped, and throws away its work on a fault.
 */
export class ValuePrinter {
  /** Which limit cut the text, if any. */
  cutBy: 'maxValueLength' | 'maxValueDepth' | undefined = undefined;
  private text = '';
  private readonly ancestors: object[] = [];

  constructor(
    private readonly maxLength: number,
    private readonly maxDepth: number,
  ) {}

  print(value: unknown): string {
    if (typeof value === 'object') this.write(this.resolve(value));
    else this.text = toText(value);
    if (this.isFull()) this.cutBy = 'maxValueLength';
    return cutText(this.text, this.maxLength);
  }

  private isFull(): boolean {
    return this.text.length > this.maxLength;
  }

  private resolve(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    try {
      if (types.isBoxedPrimitive(value)) return value.valueOf();
      // Only as much of a large array as could be printed is expanded.
      const source = types.isTypedArray(value) ? value.subarray(0, this.maxLength) : value;
      const { toJSON } = source as { toJSON?: unknown };
      return typeof toJSON === 'function' ? toJSON.call(source) : source;
    } catch {
      return UNREADABLE;
    }
  }

  private write(value: unknown): void {
    if (typeof value === 'string') this.text += JSON.stringify(value.slice(0, this.maxLength + 1));
    else if (typeof value === 'bigint') this.text += String(value);
    else if (hasNoJson(value)) this.text += 'null';
    else if (typeof value !== 'object' || value === null) this.text += JSON.stringify(value);
    else if (this.ancestors.includes(value)) this.text += '"[circular]"';
    else if (this.ancestors.length < this.maxDepth) this.writeNested(value);
    else {
      this.text += '"[too deep]"';
      this.cutBy = 'maxValueDepth';
    }
  }

  private writeNested(value: object): void {
    const before = this.text;
    this.ancestors.push(value);
    try {
      if (Array.isArray(value) || types.isSet(value) || types.isMap(value)) this.writeList(value);
      else if (isError(value)) {
        this.writeObject(
          value,
          new Set(['name', 'message', ...Object.keys(value), 'stack', 'cause', 'errors']),
        );
      } else this.writeObject(value, Object.keys(value));
    } catch {
      this.text = `${before}"${UNREADABLE}"`;
    }
    this.ancestors.pop();
  }

  private writeList(items: Iterable<unknown>): void {
    let separator = '';
    this.text += '[';
    for (const item of items) {
      if (this.isFull()) break;
      this.text += separator;
      this.write(this.resolve(item));
      separator = ',';
    }
    this.text += ']';
  }

  private writeObject(object: object, keys: Iterable<string>): void {
    let separator = '';
    this.text += '{';
    for (const key of keys) {
      if (this.isFull()) break;
      const value = this.resolve(readProperty(object, key));
      if (hasNoJson(value)) continue;
      this.text += `${separator}${JSON.stringify(key)}:`;
      this.write(value);
      separator = ',';
    }
    this.text += '}';
  }
}
