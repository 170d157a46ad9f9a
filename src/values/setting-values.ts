import { inspect } from 'node:util';

/**
 * Hides the credentials and the query of a value that may be an address. A password may hold any
 * character, so all before the last `@` goes, and so does what follows if that may be part of a query.
 */
export function redactAddress(value: string): string {
  const scheme = /^[\s'"]*[\w+.-]+:\/\//.exec(value)?.[0] ?? '';
  const rest = value.slice(scheme.length);
  const at = rest.lastIndexOf('@');
  const query = rest.indexOf('?');
  if (query >= 0 && query < at) return `${scheme}***`;
  const address = query < 0 ? rest.slice(at + 1) : `${rest.slice(at + 1, query)}?***`;
  return `${scheme}${at < 0 ? '' : '***@'}${address}`;
}

/** The same for the URLs in a message, such as that of an error. */
export function redactUrls(text: string): string {
  return text.replace(/(?<![\w+.-])[\w+.-]+:\/\/(?:.*@)?[^\s'"]*/gs, redactAddress);
}

/** In `http://ann:12/34@host` a parser finds port 12, and each error would then print that part of a password. */
export function isUsableUrl(text: string): boolean {
  return URL.canParse(text) && !/^[^/]*\/\/[^/?#\\]*:[^/?#\\]*(?:[#\\]|[/?](?![^@]*=))[^@]*@/.test(text);
}

export function describeWrongSetting(name: string, value: unknown, accepted: string): string {
  // Hidden before it is shortened, which could cut off the `@`.
  const isAddress = typeof value === 'string' || value instanceof URL;
  const shown = inspect(isAddress ? redactAddress(String(value)) : value, {
    depth: -1,
    breakLength: Infinity,
    maxStringLength: 200,
  });
  return `${name} must be ${accepted}. Received ${shown}`;
}

export function settingError(name: string, value: unknown, accepted: string): Error {
  return new Error(describeWrongSetting(name, value, accepted));
}

/** A kind of setting. `parse` reads it as people write it, and answers undefined for a wrong value. */
export interface ValueKind<T> {
  accepted: string;
  parse(value: unknown): T | undefined;
}

export function isUnset(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

/** The value of an optional setting. A wrong one throws. */
export function readSetting<T>(name: string, value: unknown, kind: ValueKind<T>): T | undefined {
  if (isUnset(value)) return undefined;
  const parsed = kind.parse(value);
  if (parsed === undefined) throw settingError(name, value, kind.accepted);
  return parsed;
}

export function numberKind(accepted: string, isValid: (value: number) => boolean): ValueKind<number> {
  return {
    accepted,
    parse(value: unknown): number | undefined {
      const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
      return typeof number === 'number' && isValid(number) ? number : undefined;
    },
  };
}

export function choiceKind<T extends string>(...choices: T[]): ValueKind<T> {
  return {
    accepted: `one of ${choices.join(', ')}`,
    parse: (value: unknown): T | undefined =>
      choices.find(
        (choice: T): boolean => typeof value === 'string' && value.trim().toLowerCase() === choice,
      ),
  };
}

export const COUNT = numberKind(
  'a whole number above 0',
  (value: number): boolean => value > 0 && (Number.isInteger(value) || value === Infinity),
);
export const RATE = numberKind('a number of 0 or more', (value: number): boolean => value >= 0);
export const PROBABILITY = numberKind(
  'between 0.0 and 1.0',
  (value: number): boolean => value >= 0 && value <= 1,
);
export const PORT = numberKind(
  'a port from 1 to 65535',
  (value: number): boolean => Number.isInteger(value) && value > 0 && value < 65536,
);

export const TEXT: ValueKind<string> = {
  accepted: 'a string',
  parse: (value: unknown): string | undefined =>
    typeof value === 'string' || typeof value === 'number' ? String(value).trim() : undefined,
};

export const BOOLEAN: ValueKind<boolean> = {
  accepted: 'true or false',
  parse(value: unknown): boolean | undefined {
    const word = typeof value === 'boolean' ? String(value) : (TEXT.parse(value) ?? '');
    if (/^(1|t|true|yes|on)$/i.test(word)) return true;
    return /^(0|f|false|no|off)$/i.test(word) ? false : undefined;
  },
};

const UNIT_MS: Record<string, number> = { ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1e3, m: 6e4, h: 36e5 };
const DURATION_PART = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|ms|s|m|h)/g;
// Node fires a longer timer at once.
const MAX_TIMER_MS = 2 ** 31 - 1000;

export const DURATION: ValueKind<number> = {
  accepted: 'milliseconds, or a duration such as 500ms or 1m30s',
  parse(value: unknown): number | undefined {
    let ms = RATE.parse(value);
    if (ms === undefined && typeof value === 'string') {
      const text = value.toLowerCase().replace(/\s/g, '');
      if (text === '' || text.replace(DURATION_PART, '') !== '') return undefined;
      ms = 0;
      for (const [, amount, unit] of text.matchAll(DURATION_PART)) ms += Number(amount) * UNIT_MS[unit];
    }
    return ms === undefined ? undefined : Math.min(ms, MAX_TIMER_MS);
  },
};
