import type { Metrics } from '../../src/metrics/metrics';
import type { Logger } from '../../src/runtime/logger';
import { BOOLEAN, describeWrongSetting, DURATION, isUnset, PORT } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import {
  CLIENT_VARIABLES,
  DEPRECATED_VARIABLES,
  EXPORTERS,
  MODE,
  OTLP,
  PRESET,
  RESOURCE_VARIABLE,
  SERVICE_NAME,
  type Setting,
  SETTINGS,
} from './settings-table';
import { ENCODED_PAIR_LIST, type ExporterName, type SettingKind } from './variable-kinds';
import { cleanValue, COMMENT, type Environment, MODE_VARIABLE } from './variables';

export interface Given {
  config: object;
  options: object;
}

/** What a tracer's parts have in common. */
export interface Shared {
  serviceName: string;
  logger: Logger | undefined;
  metrics: Metrics;
}

/** For each tracer that has read variables, the settings that it was made from. */
export const settingsOf = new WeakMap<object, Pick<Settings, 'otelMode' | 'variables'>>();

export interface Resolved {
  /** Undefined if what was given is unusable. */
  value: unknown;
  given: unknown;
  /** A variable's name, or the setting's own path if it was given in code. */
  source: string;
  problem?: string;
}

export function valueAt(root: unknown, path: string): unknown {
  return path.split('.').reduce((object: unknown, key: string): unknown => Object(object)[key], root);
}

/** For a value that is wrong as it is. Code may hand on a variable with all that a loader left on it. */
function bareWord(text: string): string {
  return cleanValue(text).replace(COMMENT, '');
}

/** Two sets of keys, of which the first wins. */
function merge(first: Resolved, second: Resolved): Resolved {
  const value = { ...(second.value as object), ...(first.value as object) };
  return { value, given: first.given, source: `${first.source}, ${second.source}` };
}

/** The settings in force, each with where it came from. The caller's objects are only read. */
export class Settings {
  readonly resolved = new Map<string, Resolved>();
  /** In the OTel mode, what the code or one of jaeger-client's variables said, where another variable won. */
  readonly outranked = new Map<string, Resolved>();
  readonly warnings: string[] = [];
  /** Wrong values that no tracer may start with. */
  private readonly errors: string[] = [];
  /** The variables that are set and were read, or that code or another variable outranked. */
  readonly variables = new Set<string>();

  constructor(
    readonly given: Given,
    private readonly environment: Environment,
    /** False for `initTracer` and `new Tracer`, which outside the OTel mode read no variable but its own. */
    private readonly readsClientVariables: boolean,
  ) {
    for (const [path, setting] of Object.entries(SETTINGS)) {
      if (!path.startsWith(OTLP) || this.exporters.includes('otlp')) this.resolve(path, setting);
    }
    this.addResourceAttributes();
    for (const [name, replacement] of Object.entries(DEPRECATED_VARIABLES)) {
      if (this.variables.has(name)) this.warnings.push(`${name} is deprecated. Use ${replacement}.`);
    }
  }

  get otelMode(): boolean {
    return this.get(MODE) === true;
  }

  /** The warning for a wrong value in the mode's own variable. */
  get modeProblem(): string | undefined {
    return this.warnings.find((warning: string): boolean => warning.startsWith(MODE_VARIABLE));
  }

  /** Outside the OTel mode, none if the caller has a reporter of their own. */
  get exporters(): ExporterName[] {
    if (!this.otelMode && valueAt(this.given, 'options.reporter')) return [];
    return this.get(EXPORTERS) ?? ['jaeger'];
  }

  sourceOf(path: string): string | undefined {
    return this.resolved.get(path)?.source;
  }

  get<T>(path: string): T | undefined {
    return this.resolved.get(path)?.value as T | undefined;
  }

  /** The usable values directly under a path, such as `config.reporter`. */
  section<T>(prefix: string): Partial<T> {
    const entries = [...this.resolved]
      .filter(([path, { value }]): boolean => path.replace(/\.\w+$/, '') === prefix && value !== undefined)
      .map(([path, { value }]): [string, unknown] => [path.slice(prefix.length + 1), value]);
    return Object.fromEntries(entries) as Partial<T>;
  }

  refuseErrors(): void {
    if (this.errors.length > 0) throw new Error(this.errors[0]);
  }

  /** Throws for a wrong value of which `isFatal` says that jaeger-client did not run with it either. */
  refuse(path: string, isFatal: (resolved: Resolved) => boolean): void {
    const resolved = this.resolved.get(path);
    if (resolved?.problem !== undefined && isFatal(resolved)) throw new Error(resolved.problem);
  }

  /** The value of a variable, if it is set and this tracer reads it. */
  take(variable: string): string | undefined {
    const reads =
      this.readsClientVariables ||
      variable === MODE_VARIABLE ||
      (this.otelMode && !CLIENT_VARIABLES.has(variable));
    if (!reads || isUnset(this.environment[variable])) return undefined;
    this.variables.add(variable);
    return this.environment[variable];
  }

  /** For one of OTel's variables, which gives way only to those that this package alone has. */
  override(path: string, resolved: Resolved): void {
    const source = this.sourceOf(path) ?? '';
    if (resolved.value !== undefined && (!source.startsWith('JAEGER_') || CLIENT_VARIABLES.has(source)))
      this.resolved.set(path, resolved);
  }

  addTags(more: Resolved, wins: boolean): void {
    const tags = this.resolved.get('options.tags');
    this.resolved.set(
      'options.tags',
      tags === undefined ? more : wins ? merge(more, tags) : merge(tags, more),
    );
  }

  /** Reads a value, and warns if it is wrong. */
  parse(
    given: unknown,
    source: string,
    kind: SettingKind,
    { secret, vital }: Partial<Setting> = {},
  ): Resolved {
    const describe = (value: unknown): string =>
      describeWrongSetting(source, secret ? '***' : value, kind.accepted);
    const reading = {
      environment: this.environment,
      skip: (part: string): void => void this.warnings.push(`${describe(part)}, and skipped that part.`),
    };
    const value =
      kind.parse(given, reading) ??
      (typeof given === 'string' ? kind.parse(bareWord(given), reading) : undefined);
    if (value !== undefined) return { value, given, source };
    const problem = describe(given);
    if (vital) return { value, given, source, problem };
    // jaeger-client read ports and durations with parseInt, so `6832/udp` was 6832.
    const hasSuffix = (kind === PORT || kind === DURATION) && /^\s*\d+\/?[a-z]+\s*$/i.test(toText(given));
    const salvaged = hasSuffix ? kind.parse(parseInt(toText(given)), reading) : undefined;
    this.warnings.push(
      `${problem}, and ${salvaged === undefined ? 'ignored it' : `took it as ${salvaged}`}.`,
    );
    return { value: salvaged, given, source, problem };
  }

  private resolve(path: string, setting: Setting): void {
    const [modeVariable] = (this.otelMode && setting.modeVariable) || [];
    const variables = [...(setting.variables ?? []), ...(modeVariable ? [modeVariable] : [])].filter(
      (name: string): boolean => this.take(name) !== undefined,
    );
    // The mode is for services whose code cannot be changed, so its own variable wins as well.
    const beatsCode = (name: string): boolean =>
      (this.otelMode || path === MODE) && !CLIENT_VARIABLES.has(name);
    const overCode = this.fromVariables(variables.filter(beatsCode), setting);
    const own =
      this.fromCode(path, setting) ??
      this.fromVariables(
        variables.filter((name: string): boolean => !beatsCode(name)),
        setting,
      );
    if (overCode?.value !== undefined) {
      this.resolved.set(path, overCode);
      if (own !== undefined) this.outranked.set(path, own);
    } else if (own !== undefined) {
      this.resolved.set(path, own);
    } else if (this.otelMode && setting.preset !== undefined) {
      this.resolved.set(path, { value: setting.preset, given: setting.preset, source: PRESET });
    }
  }

  private fromCode(path: string, setting: Setting): Resolved | undefined {
    // @types/jaeger-client declares these two in the config, so they are read from there too.
    const paths = /traceId128bit|shareRpcSpan/.test(path)
      ? [path, path.replace('options', 'config')]
      : [path];
    for (const source of paths) {
      const given = valueAt(this.given, source);
      // jaeger-client passed over 0, NaN and false wherever they are not values of their own.
      const passedOver = !given && setting.lenient && !path.endsWith('.param') && setting.kind !== BOOLEAN;
      if (isUnset(given) || passedOver) continue;
      const resolved = this.parse(given, source, setting.kind, setting);
      if (resolved.problem !== undefined && !setting.lenient) this.errors.push(resolved.problem);
      if (setting.kind === BOOLEAN) resolved.value ??= Boolean(given);
      return resolved;
    }
    return undefined;
  }

  private fromVariables(variables: string[], setting: Setting): Resolved | undefined {
    const [modeVariable, modeKind] = setting.modeVariable ?? [];
    const [first, ...others] = variables
      .slice(0, setting.merged ? undefined : 1)
      .map((name: string): Resolved => {
        const kind = (name === modeVariable ? modeKind : setting.variableKind) ?? setting.kind;
        return this.parse(this.environment[name], name, kind, setting);
      });
    if (first?.problem !== undefined && setting.vital) this.errors.push(first.problem);
    return first && others.reduce(merge, first);
  }

  private addResourceAttributes(): void {
    const given = this.take(RESOURCE_VARIABLE);
    if (given === undefined) return;
    const parsed = this.parse(given, RESOURCE_VARIABLE, ENCODED_PAIR_LIST);
    const { 'service.name': serviceName, ...attributes } = parsed.value as Record<string, string>;
    const isNamed = this.otelMode
      ? this.sourceOf(SERVICE_NAME) === 'OTEL_SERVICE_NAME'
      : this.resolved.has(SERVICE_NAME);
    if (serviceName && !isNamed) this.resolved.set(SERVICE_NAME, { ...parsed, value: serviceName });
    this.addTags({ ...parsed, value: attributes }, this.otelMode);
  }
}
