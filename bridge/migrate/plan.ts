// Finds every use of OpenTracing in the project, and decides what becomes of it.
import type TS from 'typescript';
import { ContextUses } from './analysis/context-uses';
import { declarationAt } from './analysis/declared-types';
import type { Facts } from './analysis/facts';
import { isMade, isSpan, isTracer } from './analysis/values';
import { cached } from './maps';
import { ts } from './parser';
import { activeRange, comesFirst } from './rewrites/activation';
import { isChained } from './rewrites/calls';
import { baggageItem, ID_MEMBERS, spanContext } from './rewrites/contexts';
import { type NameSite, nameSites } from './rewrites/imported-names';
import { log, logEvent } from './rewrites/logs';
import { extract, formatsOf, inject, withSpan } from './rewrites/propagation';
import { startsInOtherTraces } from './rewrites/separate-traces';
import type { Outcome, Setting, Site } from './rewrites/site';
import { startSpan } from './rewrites/starts';
import { addTags, setTag } from './rewrites/tags';
import { Tracers } from './rewrites/tracers';
import { callOf, isMethodCall, isPure, isTypeScript, type MethodCall, withWrappers } from './syntax';

type Method = (setting: Setting, call: MethodCall) => Outcome;

function renamed(name: string): Method {
  return (_setting: Setting, call: MethodCall) =>
    (editor): void =>
      editor.replace(call.expression.name, name);
}

const SPAN_METHODS: Record<string, Method> = {
  setTag,
  addTags,
  log,
  logEvent,
  finish: renamed('end'),
  setOperationName: renamed('updateName'),
  context: spanContext,
  setBaggageItem: baggageItem,
  getBaggageItem: baggageItem,
  tracer: () => 'opentracing-value',
};
const TRACER_METHODS: Record<string, Method> = { startSpan, inject, extract, withSpan };

const JAEGER_SPAN_MEMBERS =
  'operationName serviceName _operationName _spanContext _tags _logs _startTime _duration _tracer _references getTags'.split(
    ' ',
  );
const CONTEXT_MEMBERS = [...ID_MEMBERS.keys(), 'isDebug', 'parentIdStr', 'debugId'];
const SETUP_METHODS = ['close', 'registerInjector', 'registerExtractor'];

/** Whether the project turns `activateSpans` on in its code. */
export function activatesSpans({ index }: Facts): boolean {
  return index.writes
    .of('activateSpans')
    .some(({ value }): boolean => value.kind !== ts.SyntaxKind.FalseKeyword);
}

export class Plan implements Setting {
  readonly sites = new Map<TS.SourceFile, Site[]>();
  readonly contextUses: ContextUses;
  readonly keepsBaggage: boolean;
  readonly tracers: Tracers;
  private readonly methods = new Map<TS.Node, Method>();
  private readonly outcomes = new Map<TS.Node, Outcome>();
  private readonly inOtherTraces: Set<TS.Node>;

  constructor(
    readonly facts: Facts,
    private readonly activates: boolean,
  ) {
    this.contextUses = new ContextUses(facts);
    const spanCalls = this.findCalls(SPAN_METHODS, 'isSpanMember');
    const tracerCalls = this.findCalls(TRACER_METHODS, 'isTracerMember');
    this.tracers = new Tracers(facts, tracerCalls);
    this.keepsBaggage = this.passesBaggageOn();
    const starts = tracerCalls.filter((call: MethodCall): boolean => isMethodCall(call, 'startSpan'));
    this.inOtherTraces = activates ? startsInOtherTraces(facts, starts) : new Set();
    const names = facts.project.files.flatMap((file: TS.SourceFile): NameSite[] => nameSites(facts, file));
    this.holdInertSpans(spanCalls, names);
    for (const call of [...spanCalls, ...tracerCalls]) {
      const isTextMap =
        isMethodCall(call, 'inject', 'extract') && formatsOf(facts, call).includes('text_map');
      this.add({
        at: call.expression.name,
        outcome: this.decide(call),
        isCall: true,
        note: isTextMap ? 'text-map' : undefined,
      });
    }
    this.findOtherMembers();
    this.holdContextType(names);
    for (const site of names) this.add(site);
  }

  isRewritten(call: TS.Node): boolean {
    return this.methods.has(call) && typeof this.decide(call as MethodCall) === 'function';
  }

  activate(start: MethodCall): ReturnType<Setting['activate']> {
    return this.activates ? activeRange(this.facts, start) : undefined;
  }

  isActive(span: TS.Node): boolean {
    const declaration = this.activates && ts.isIdentifier(span) && declarationAt(this.facts.checker, span);
    const start = declaration && ts.isVariableDeclaration(declaration) && declaration.initializer;
    if (!start || !isMethodCall(start, 'startSpan') || !this.isRewritten(start)) return false;
    const range = this.activate(start);
    return typeof range === 'object' && comesFirst(this.facts, range, span);
  }

  private add(site: Site): void {
    cached(this.sites, site.at.getSourceFile(), (): Site[] => []).push(site);
  }

  private accesses(name: string): TS.PropertyAccessExpression[] {
    return this.facts.index.reads.of(name).filter(ts.isPropertyAccessExpression);
  }

  private findCalls(methods: Record<string, Method>, prove: 'isSpanMember' | 'isTracerMember'): MethodCall[] {
    const calls: MethodCall[] = [];
    for (const [name, method] of Object.entries(methods)) {
      for (const access of this.accesses(name)) {
        const call = callOf(access) as MethodCall | undefined;
        if (/^(this|super)$/.test(ts.tokenToString(access.expression.kind) ?? '')) continue;
        const proof = this.facts[prove](access);
        if (proof === 'no' || (proof === 'unproven' && !call)) continue;
        if (proof === 'unproven') this.add({ at: access.name, outcome: 'unproven-receiver', isCall: true });
        else if (!call) this.add({ at: access.name, outcome: 'method-as-value', isCall: false });
        else if (call.arguments.some(ts.isSpreadElement))
          this.add({ at: access.name, outcome: 'unusual-arguments', isCall: true });
        else {
          this.methods.set(call, method);
          calls.push(call);
        }
      }
    }
    return calls;
  }

  private decide(call: MethodCall): Outcome {
    return cached(this.outcomes, call, (): Outcome => {
      if (Object.hasOwn(TRACER_METHODS, call.expression.name.text)) {
        const objection = this.inOtherTraces.has(call) ? 'separate-trace' : this.tracers.objection(call);
        if (objection) return objection;
        if (ts.isOptionalChain(call) && (isChained(call) || !isPure(call.expression.expression)))
          return 'unusual-arguments';
      }
      return (this.methods.get(call) as Method)(this, call);
    });
  }

  private findOtherMembers(): void {
    const find = (names: string[], test: Parameters<Facts['holds']>[1], outcome: Outcome): void => {
      for (const access of names.flatMap((name: string): TS.PropertyAccessExpression[] =>
        this.accesses(name),
      )) {
        const isCall = outcome !== 'tracer-setup' && callOf(access) !== undefined;
        if (this.facts.holds(access.expression, test)) this.add({ at: access.name, outcome, isCall });
      }
    };
    for (const access of Object.keys(SPAN_METHODS).flatMap((name: string): TS.ElementAccessExpression[] =>
      this.facts.index.quotedReads.of(name),
    ))
      if (this.facts.holds(access.expression, isSpan))
        this.add({ at: access, outcome: 'method-as-value', isCall: callOf(access) !== undefined });
    find(JAEGER_SPAN_MEMBERS, isSpan, 'jaeger-member');
    find(CONTEXT_MEMBERS, 'context', 'context-is-read');
    find(SETUP_METHODS, isTracer, 'tracer-setup');
  }

  /** Counts rewritten calls too, so that every run over a part of the project gives the same answer. */
  private passesBaggageOn(): boolean {
    const { facts } = this;
    const has = (...names: string[]): boolean =>
      names.some((name: string): boolean =>
        facts.index.calls
          .of(name)
          .some(
            (call): boolean =>
              this.methods.has(call) || /^(helper|otel)\./.test(facts.memberOf(call.expression) ?? ''),
          ),
      );
    // An active context carries baggage by itself.
    return (
      has('setBaggageItem', 'getBaggageItem', 'setBaggage', 'getBaggage') ||
      (!this.activates && has('extract') && has('inject'))
    );
  }

  /** A `new Span()` and its replacement each have one set of methods, so it changes with all calls on it or not at all. */
  private holdInertSpans(calls: MethodCall[], names: NameSite[]): void {
    const reached = new Map<TS.Node, MethodCall[]>();
    for (const call of calls)
      for (const value of this.facts.valuesOf(call.expression.expression))
        if (isMade(value, 'noopSpan')) cached(reached, value.at, (): MethodCall[] => []).push(call);
    const held = new Set<TS.Node>();
    for (let count = -1; count !== held.size;) {
      count = held.size;
      for (const [made, users] of reached) {
        if (
          users.every(
            (call: MethodCall): boolean =>
              call.getSourceFile() === made.getSourceFile() && this.isRewritten(call),
          )
        )
          continue;
        held.add(made);
        for (const call of users) if (this.isRewritten(call)) this.outcomes.set(call, 'inert-span');
      }
    }
    for (const site of names) if (held.has(withWrappers(site.at).parent)) site.outcome = 'inert-span';
  }

  /** `SpanContext` becomes `Context` only when no TypeScript is left that makes or reads the old kind. */
  private holdContextType(names: NameSite[]): void {
    const { project } = this.facts;
    const types = names.filter(({ member }): boolean => member === 'opentracing.SpanContext');
    const staysOld = ({ at, outcome }: Site): boolean =>
      isTypeScript(at) && (typeof outcome === 'string' || !project.isChosen(at.getSourceFile()));
    const concernsContexts = ({ at, outcome }: Site): boolean =>
      outcome === 'context-is-read' || /^(extract|context)$/.test(at.getText());
    if (![...[...this.sites.values()].flat().filter(concernsContexts), ...types].some(staysOld)) return;
    for (const site of types) if (typeof site.outcome === 'function') site.outcome = 'opentracing-type';
  }
}
