// The conclusions that rewrites rest on.
import type TS from 'typescript';
import { cached, groupBy } from '../maps';
import { ts } from '../parser';
import type { Project } from '../project';
import {
  callOf,
  isMethodCall,
  isTypeScript,
  type MethodCall,
  nameOf,
  rootDeclaration,
  unwrap,
} from '../syntax';
import { declarationAt, valuesOfType } from './declared-types';
import { Flow } from './flow';
import { API_MODULE, libraryOfFile, textOf } from './libraries';
import { NameIndex } from './name-index';
import { after, isNode, isSpan, isTracer, type Value, type Values } from './values';

export type Proof = 'yes' | 'unproven' | 'no';

/** Methods that little else than a span has. */
const SPAN_ONLY = 'setTag addTags logEvent setOperationName setBaggageItem getBaggageItem'.split(' ');
const OTEL_SPAN_ONLY = 'setAttribute setAttributes addEvent setStatus updateName recordException'.split(' ');
const SPAN_NAME = /span\d*$/i;
const TRACER_NAME = /tracer\d*$/i;

/** Fields of Node's errors, requests and responses that hold text or a number, by their usual variables. */
const PLAIN_FIELDS = [
  /(^|\.)(e|ex|err|error|exception)\.(message|stack|name|code)$/,
  /(^|\.)(req|request|ctx)\.(method|url|originalUrl|path|hostname|ip|protocol|route\.path)$/,
  /\.(statusCode|statusMessage|remoteAddress|remotePort|length|pathname)$|(^|\.)(res|response|ctx)\.status$/,
  /^process\.env\.\w+$/,
];

export class Facts {
  readonly index: NameIndex;
  readonly flow: Flow;
  readonly checker: TS.TypeChecker;
  private readonly usesOpenTracing: boolean;
  private readonly scopeNames = new Map<string, string>();
  private readonly variables = new Map<TS.Identifier[], Map<TS.Node | undefined, TS.Identifier[]>>();
  private readonly properties = new Map<string, Map<TS.Node | undefined, TS.Node[]>>();

  constructor(readonly project: Project) {
    this.checker = project.program.getTypeChecker();
    this.index = new NameIndex(project.files);
    this.flow = new Flow(project, this.index);
    const packages = new Set(project.files.map((file: TS.SourceFile) => project.packageOf(file)));
    const modules = [
      ...this.index.modules,
      ...[...packages].flatMap(({ dependencies }): string[] => dependencies),
    ];
    this.usesOpenTracing = modules.some((name: string): boolean => /opentracing|jaeger/.test(name));
    if (this.hasOwnSpanClass()) return;
    this.assumeTracers();
    this.assumeSpans();
  }

  valuesOf(node: TS.Node): Values {
    return this.flow.valuesOf(node);
  }

  holds(node: TS.Node, test: Value | ((value: Value) => boolean)): boolean {
    const values = this.valuesOf(node);
    return typeof test === 'function' ? [...values].some(test) : values.has(test);
  }

  holdsOnly(node: TS.Node, test: (value: Value) => boolean): boolean {
    const values = [...this.valuesOf(node)];
    return values.length > 0 && values.every(test);
  }

  /** The member of a tracing package that an expression names, such as `opentracing.globalTracer`. */
  memberOf(node: TS.Node): string | undefined {
    const [value, ...others] = [...this.valuesOf(node)].filter((one: Value) => one !== 'nullish');
    return others.length === 0 && value !== undefined ? after('lib:', value) : undefined;
  }

  callsOf(...names: string[]): MethodCall[] {
    return names.flatMap((name: string): MethodCall[] =>
      this.index.calls.of(name).filter((call) => isMethodCall(call)),
    );
  }

  /** The other uses of the variable that `name` declares or names. */
  referencesTo(name: TS.Identifier): TS.Identifier[] {
    const namesakes = this.index.variablesIn(name.getSourceFile()).of(name.text);
    const groups = cached(this.variables, namesakes, () =>
      groupBy(namesakes, (use: TS.Identifier): TS.Declaration | undefined =>
        declarationAt(this.checker, use),
      ),
    );
    return (groups.get(declarationAt(this.checker, name)) ?? []).filter(
      (use: TS.Identifier): boolean => use !== name,
    );
  }

  /** The places that use a property, with those that use one of its name on something unknown. */
  usesOfProperty(name: string, declaration: TS.Node): TS.Node[] {
    // A method of that name, or an option, is another thing.
    const mayBeIt = (use: TS.Node): boolean =>
      !callOf(use) && !/^(opts|options|config|params)\??\./.test(use.getText());
    const groups = cached(this.properties, name, () =>
      groupBy(this.index.reads.of(name).filter(mayBeIt), (use): TS.Declaration | undefined =>
        ts.isBindingElement(use) ? undefined : declarationAt(this.checker, use),
      ),
    );
    const isPrivate = ts.getCombinedModifierFlags(declaration as TS.Declaration) & ts.ModifierFlags.Private;
    return [...(groups.get(declaration) ?? []), ...((!isPrivate && groups.get(undefined)) || [])];
  }

  /** The text that an expression always has. */
  textOf(node: TS.Node): string | undefined {
    const values = [...this.valuesOf(node)];
    const declaration = ts.isIdentifier(unwrap(node)) ? declarationAt(this.checker, unwrap(node)) : undefined;
    // Today's only caller is no reason to ignore a parameter.
    const isParameter = declaration && ts.isParameter(rootDeclaration(declaration));
    return values.length === 1 && !isParameter ? textOf(values[0]) : undefined;
  }

  /** The name for a file's OTel tracer: its package's one service name, or else the package's own. */
  scopeNameOf(file: TS.SourceFile): string {
    const { project } = this;
    const { folder, name } = project.packageOf(file);
    return cached(this.scopeNames, folder, (): string => {
      const configurations = [
        ...this.index.calls.of('initTracer'),
        ...this.index.calls.of('initTracerFromEnv'),
      ]
        .filter(
          (call): boolean =>
            project.packageOf(call.getSourceFile()).folder === folder && !project.isTest(call),
        )
        .flatMap((call): Value[] => (call.arguments?.length ? [...this.valuesOf(call.arguments[0])] : []));
      const names = new Set(
        this.index.writes
          .of('serviceName')
          .filter(({ target }): boolean => configurations.includes(target.parent.parent))
          .map(({ value }): string | undefined => this.textOf(value)),
      );
      return (names.size === 1 && [...names][0]) || name;
    });
  }

  /** The key of a property in a literal, if it is always the same. */
  keyOf({ name }: TS.ObjectLiteralElementLike): string | undefined {
    if (name === undefined) return undefined;
    return ts.isComputedPropertyName(name) ? this.textOf(name.expression) : name.text;
  }

  /** Whether the compiler accepts the expression wherever it stands. */
  isUntyped(node: TS.Node): boolean {
    return !isTypeScript(node) || (this.checker.getTypeAtLocation(node).flags & ts.TypeFlags.Any) !== 0;
  }

  isText(node: TS.Node): boolean {
    return this.isOfKind(node, (value: Value): boolean => value === 'string' || textOf(value) !== undefined);
  }

  /** Whether OTel takes a value as it is. The SDK drops objects, where Jaeger sent them as JSON. */
  isAttribute(node: TS.Node, mayBeAbsent: boolean): boolean {
    const isPlain = (value: Value): boolean =>
      value === 'string' || value === 'scalar' || textOf(value) !== undefined;
    if (!this.isUntyped(node))
      return valuesOfType(this.checker, node).every(
        (value: Value): boolean => isPlain(value) || (mayBeAbsent && value === 'nullish'),
      );
    const path = unwrap(node).getText().replaceAll('?.', '.');
    if (PLAIN_FIELDS.some((pattern: RegExp): boolean => pattern.test(path))) return true;
    return this.isOfKind(node, (value: Value): boolean => isPlain(value) || value === 'nullish');
  }

  /** Whether the owner of a member is a span. */
  isSpanMember(access: TS.PropertyAccessExpression): Proof {
    const { expression: owner, name } = access;
    const isLikely =
      SPAN_NAME.test(nameOf(owner) ?? '') ||
      SPAN_ONLY.includes(name.text) ||
      isMethodCall(owner, 'startSpan', ...SPAN_ONLY);
    const proof = this.prove(access, isSpan, isLikely);
    if (proof !== 'unproven' || this.holds(owner, isSpan)) return proof;
    // Other libraries have an `addTags` or a `logEvent` too.
    const isWorthALook = SPAN_NAME.test(nameOf(owner) ?? '') || !/^(addTags|logEvent)$/.test(name.text);
    return this.usesOpenTracing && isWorthALook && callOf(access) ? 'unproven' : 'no';
  }

  isTracerMember(access: TS.PropertyAccessExpression): Proof {
    const isLikely =
      TRACER_NAME.test(nameOf(access.expression) ?? '') || this.hasOpenTracingArguments(access);
    const proof = this.prove(access, isTracer, isLikely);
    return proof === 'unproven' && !this.usesOpenTracing && !this.holds(access.expression, isTracer)
      ? 'no'
      : proof;
  }

  private isOfKind(node: TS.Node, test: (value: Value) => boolean): boolean {
    return this.holdsOnly(node, test) || (isTypeScript(node) && valuesOfType(this.checker, node).every(test));
  }

  /** `isLikely` says whether the names alone suggest it, which settles a value that has unseen sources too. */
  private prove(
    access: TS.PropertyAccessExpression,
    test: (value: Value) => boolean,
    isLikely: boolean,
  ): Proof {
    const values = [...this.valuesOf(access.expression)];
    const isOurs = values.some(test);
    const declaration = declarationAt(this.checker, access);
    const library = declaration && libraryOfFile(declaration.getSourceFile().fileName);
    const isDeclaredElsewhere = declaration !== undefined && library === undefined;
    const hasRival =
      values.some((value: Value): boolean =>
        this.isRival(value, access.name.text, isTypeScript(access) && library !== undefined),
      ) ||
      (values.includes('list') && !isLikely && library === undefined) ||
      (isDeclaredElsewhere && (isTypeScript(access) || !this.project.owns(declaration)));
    if (hasRival) return isOurs ? 'unproven' : 'no';
    if (values.includes('mock') && !isOurs) return 'no';
    if (library === 'opentracing' || library === 'jaeger')
      return isOurs || !this.project.isTest(access) ? 'yes' : 'no';
    if (isOurs) return isLikely || !values.includes('unknown') ? 'yes' : 'unproven';
    return isLikely && this.isOpen(access.expression) ? 'unproven' : 'no';
  }

  /** Whether a value is something else that may have this member. */
  private isRival(value: Value, member: string, isTyped: boolean): boolean {
    if (value === 'foreign' || value === 'otelTracer') return true;
    if (!isNode(value)) return !isTyped && value === 'object';
    if (isTyped) return false;
    if (!ts.isObjectLiteralExpression(value)) return true;
    return value.properties.some(
      (property: TS.ObjectLiteralElementLike): boolean => nameOf(property.name) === member,
    );
  }

  /** Whether the value comes from where we cannot see, and from nowhere else that tells what it is. */
  private isOpen(node: TS.Node): boolean {
    const values = [...this.valuesOf(node)].filter(
      (value: Value) => value !== 'nullish' && value !== 'byName',
    );
    return values.every((value) => value === 'unknown');
  }

  private hasOpenTracingArguments(access: TS.PropertyAccessExpression): boolean {
    const given = callOf(access)?.arguments ?? [];
    const [name, second] = [access.name.text, given[1]];
    const format = name === 'extract' ? given[0] : name === 'inject' ? second : undefined;
    if (format !== undefined) return /^(http_headers|text_map|binary)$/.test(this.textOf(format) ?? '');
    if (name !== 'startSpan' || given.length !== 2 || !ts.isObjectLiteralExpression(second)) return false;
    return second.properties.some((property: TS.ObjectLiteralElementLike): boolean =>
      /^(childOf|tags|references)$/.test(nameOf(property.name) ?? ''),
    );
  }

  /** A project that implements OpenTracing itself has spans without OTel's methods. */
  private hasOwnSpanClass(): boolean {
    return this.index.baseClasses.some(
      (base: TS.Node): boolean =>
        /span/i.test(nameOf(base) ?? '') &&
        !this.project.isTest(base) &&
        this.memberOf(base) === 'opentracing.Span',
    );
  }

  /** A tracer from outside is known by arguments that only OpenTracing's takes, or by its name and project. */
  private assumeTracers(): void {
    for (const { expression: access, arguments: given } of this.callsOf('extract', 'inject', 'startSpan')) {
      const isNamed =
        access.name.text === 'startSpan' &&
        given.length < 3 &&
        this.usesOpenTracing &&
        TRACER_NAME.test(nameOf(access.expression) ?? '') &&
        !access.getSourceFile().text.includes(API_MODULE) &&
        !/\b(attributes|kind|root|links)\b/.test(given[1]?.getText() ?? '');
      if ((isNamed || this.hasOpenTracingArguments(access)) && this.isOpen(access.expression))
        this.flow.assume(access.expression, 'tracer');
    }
  }

  /** A span from outside is known by a method that only spans have, together with its name, a `Tags` key or its use as a parent. */
  private assumeSpans(): void {
    if (!this.usesOpenTracing) return;
    const parents = new Set(
      this.index.writes
        .of('childOf')
        .map(({ value }): TS.Declaration | undefined =>
          declarationAt(this.checker, isMethodCall(value, 'context') ? value.expression.expression : value),
        ),
    );
    parents.delete(undefined);
    const isParent = (node: TS.Node): boolean => parents.has(declarationAt(this.checker, node));
    for (const { expression: access, arguments: given } of this.callsOf(
      ...SPAN_ONLY,
      ...OTEL_SPAN_ONLY,
      'log',
    )) {
      const owner = access.expression;
      if (
        access.name.text === 'log' &&
        !(SPAN_NAME.test(nameOf(owner) ?? '') && given[0] && ts.isObjectLiteralExpression(given[0]))
      )
        continue;
      if (!this.isOpen(owner) || declarationAt(this.checker, access) !== undefined) continue;
      const hasTagsKey = given[0] && this.memberOf(given[0])?.startsWith('opentracing.');
      if (SPAN_NAME.test(nameOf(owner) ?? '') || hasTagsKey || isParent(owner))
        this.flow.assume(owner, 'span');
    }
  }
}
