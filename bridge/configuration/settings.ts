import { BOOLEAN, describeWrongSetting, DURATION, isUnset, PORT } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import {
  DEPRECATED_VARIABLES,
  EXPORTERS,
  OTLP,
  RESOURCE_VARIABLE,
  type Setting,
  SETTINGS,
} from './settings-table';
import { ENCODED_PAIR_LIST, type ExporterName, type SettingKind } from './variable-kinds';
import { cleanValue, COMMENT, type Environment } from './variables';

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
  readonly warnings: string[] = [];
  /** Wrong values that no tracer may start with. */
  readonly errors: string[] = [];
  /** The variables that are set and were read, or that code or another variable outranked. */
  readonly variables = new Set<string>();

  constructor(
    readonly given: { config: object; options: object },
    private readonly environment: Environment,
  ) {
    for (const [path, setting] of Object.entries(SETTINGS)) {
      if (!path.startsWith(OTLP) || this.exporters.includes('otlp')) this.resolve(path, setting);
    }
    this.addResourceAttributes();
    for (const [name, replacement] of Object.entries(DEPRECATED_VARIABLES)) {
      if (!isUnset(environment[name])) this.warnings.push(`${name} is deprecated. Use ${replacement}.`);
    }
  }

  /** None if the caller has a reporter of their own. */
  get exporters(): ExporterName[] {
    return valueAt(this.given, 'options.reporter') ? [] : (this.get(EXPORTERS) ?? ['jaeger']);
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

  /** Throws for a wrong value of which `isFatal` says that jaeger-client did not run with it either. */
  refuse(path: string, isFatal: (resolved: Resolved) => boolean): void {
    const resolved = this.resolved.get(path);
    if (resolved?.problem !== undefined && isFatal(resolved)) throw new Error(resolved.problem);
  }

  private takes(variable: string): boolean {
    if (!isUnset(this.environment[variable])) this.variables.add(variable);
    return this.variables.has(variable);
  }

  private resolve(path: string, setting: Setting): void {
    const variables = setting.variables?.filter((name: string): boolean => this.takes(name)) ?? [];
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
      return void this.resolved.set(path, resolved);
    }
    const [first, ...others] = variables
      .slice(0, setting.merged ? undefined : 1)
      .map((name: string): Resolved =>
        this.parse(this.environment[name], name, setting.variableKind ?? setting.kind, setting),
      );
    if (first === undefined) return;
    if (first.problem !== undefined && setting.vital) this.errors.push(first.problem);
    this.resolved.set(path, others.reduce(merge, first));
  }

  private parse(
    given: unknown,
    source: string,
    kind: SettingKind,
    { secret, vital }: Partial<Setting>,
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

  private addResourceAttributes(): void {
    if (!this.takes(RESOURCE_VARIABLE)) return;
    const given = this.environment[RESOURCE_VARIABLE];
    const parsed = this.parse(given, RESOURCE_VARIABLE, ENCODED_PAIR_LIST, {});
    const { 'service.name': serviceName, ...attributes } = parsed.value as Record<string, string>;
    if (serviceName && !this.resolved.has('config.serviceName')) {
      this.resolved.set('config.serviceName', { ...parsed, value: serviceName });
    }
    const tags = this.resolved.get('options.tags');
    const resource = { ...parsed, value: attributes };
    this.resolved.set('options.tags', tags === undefined ? resource : merge(tags, resource));
  }
}
