import type { TraceState } from '@opentelemetry/api';

const MAX_MEMBERS = 32;
const MAX_LENGTH = 512;
const KEY = /^(?:[a-z][\w*/-]{0,255}|[a-z\d][\w*/-]{0,240}@[a-z][\w*/-]{0,13})$/;
const VALUE = /^[ -+\--<>-~]{0,255}[!-+\--<>-~]$/;

function isMember(key: string, value: string): boolean {
  return KEY.test(key) && key === key.toLowerCase() && VALUE.test(value);
}

/** W3C's `tracestate`, kept as its header: it is passed on far more often than it is read. */
export class W3CTraceState implements TraceState {
  private constructor(private readonly header: string) {}

  /** Leaves out the members that are malformed or do not fit. */
  static parse(header: string): W3CTraceState {
    const members = new Map<string, string>();
    let length = -1;
    for (const part of header.split(',')) {
      const member = part.trim();
      const split = member.indexOf('=');
      const key = member.slice(0, split);
      if (split < 0 || !isMember(key, member.slice(split + 1)) || length + 1 + member.length > MAX_LENGTH)
        continue;
      members.set(key, member);
      length += 1 + member.length;
      if (members.size === MAX_MEMBERS) break;
    }
    return new W3CTraceState([...members.values()].join(','));
  }

  get(key: string): string | undefined {
    return this.members()
      .find((member: string): boolean => member.startsWith(`${key}=`))
      ?.slice(key.length + 1);
  }

  /** A changed member moves to the front, and those at the end give way. */
  set(key: string, value: string): TraceState {
    return isMember(key, value)
      ? W3CTraceState.parse(`${key}=${value},${this.unset(key).serialize()}`)
      : this;
  }

  unset(key: string): TraceState {
    return new W3CTraceState(
      this.members()
        .filter((member: string): boolean => !member.startsWith(`${key}=`))
        .join(','),
    );
  }

  serialize(): string {
    return this.header;
  }

  private members(): string[] {
    return this.header === '' ? [] : this.header.split(',');
  }
}
