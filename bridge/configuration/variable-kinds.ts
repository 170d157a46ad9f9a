import { percentDecode, splitPair } from '../../src/propagation/header-encoding';
import { PROPAGATOR_NAME } from '../../src/propagation/propagators';
import { BOOLEAN, TEXT } from '../../src/values/setting-values';
import { setProperty } from '../../src/values/tags';
import type { Environment } from './variables';

export interface Reading {
  environment: Environment;
  /** For a part of the value that had to be skipped. */
  skip(part: string): void;
}

/** A `ValueKind` that may also see the environment. */
export interface SettingKind {
  accepted: string;
  parse(value: unknown, reading: Reading): unknown;
}

function readPairs(list: unknown, reading: Reading, convert: (value: string) => string | undefined): object {
  const values: Record<string, string> = {};
  // A comma inside `${...}` belongs to the default.
  for (const part of String(list).match(/(?:\$\{[^}]*\}|[^,])+/g) ?? []) {
    const pair = splitPair(part);
    if (pair === undefined) {
      if (part.trim() !== '') reading.skip(part.trim());
      continue;
    }
    const value = convert(pair[1]);
    if (value !== undefined) setProperty(values, pair[0], value);
  }
  return values;
}

export const TAG_LIST: SettingKind = {
  accepted: 'a list of key=value or key=${VARIABLE:default}',
  parse: (list: unknown, reading: Reading): object =>
    readPairs(list, reading, (value: string): string | undefined => {
      const [, name, fallback] = /^\$\{([^:}]*)(?::(.*))?\}$/s.exec(value) ?? [];
      return name === undefined ? value : reading.environment[name.trim()] || fallback?.trim() || undefined;
    }),
};

export const ENCODED_PAIR_LIST: SettingKind = {
  accepted: 'a list of key=value',
  parse: (list: unknown, reading: Reading): object => readPairs(list, reading, percentDecode),
};

export const PROPAGATOR_LIST: SettingKind = {
  accepted: `none, or a list in which each is ${PROPAGATOR_NAME.accepted}`,
  parse(list: unknown, reading: Reading): string[] | undefined {
    const names = new Set(
      String(list)
        .toLowerCase()
        .split(/[\s,]+/)
        .filter(Boolean),
    );
    if (names.has('none')) return [];
    const known = [...names].filter((name: string): boolean => PROPAGATOR_NAME.parse(name) !== undefined);
    if (known.length === 0) return undefined;
    for (const name of names) if (!known.includes(name)) reading.skip(name);
    return known;
  },
};

export const PRINT_SWITCH: SettingKind = {
  accepted: BOOLEAN.accepted,
  parse: (value: unknown): 'print' | false | undefined => BOOLEAN.parse(value) && 'print',
};

export const HEADER_OR_OFF: SettingKind = {
  accepted: 'a header name, or false',
  parse: (value: unknown): string | false | undefined =>
    BOOLEAN.parse(value) === false ? false : TEXT.parse(value),
};
