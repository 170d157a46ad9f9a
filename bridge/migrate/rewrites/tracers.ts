// Rewritten code uses the registered tracer, so a call on any other must stay.
import type TS from 'typescript';
import { functionOf } from '../analysis/callers';
import { declarationAt } from '../analysis/declared-types';
import type { Facts } from '../analysis/facts';
import { MAKERS } from '../analysis/libraries';
import type { Call } from '../analysis/name-index';
import { isMade, type Made } from '../analysis/values';
import { cached } from '../../maps';
import { ts } from '../parser';
import type { Reason } from '../reasons';
import {
  findAll,
  isAssignment,
  isFunction,
  isItemCallback,
  isMethodCall,
  isPure,
  isVariableName,
  type MethodCall,
  returnedExpressions,
} from '../syntax';

function madeTracers(facts: Facts, node: TS.Node): Made[] {
  return [...facts.valuesOf(node)].filter((value) => isMade(value, 'tracer'));
}

/** Whether a call only fetches a tracer that is already there, or a module that has no effects. */
export function onlyFetches(facts: Facts, call: TS.Node): boolean {
  if (!ts.isCallExpression(call) && !ts.isNewExpression(call)) return false;
  const member = facts.memberOf(call.expression);
  if (member !== undefined)
    return MAKERS.get(member) !== 'tracer' && !/\.(register|toOpenTelemetry|initGlobalTracer)$/.test(member);
  if (ts.isNewExpression(call)) return false;
  if (facts.memberOf(call) !== undefined || isMethodCall(call, 'tracer', 'context')) return true;
  const callees = [...facts.valuesOf(call.expression)].filter((value) => value !== 'byName').map(functionOf);
  return (
    callees.length > 0 &&
    callees.every((callee: TS.FunctionLikeDeclaration | undefined): boolean => {
      const isMember = (inner: TS.Node): boolean =>
        ts.isCallExpression(inner) && facts.memberOf(inner.expression) === 'opentracing.globalTracer';
      const throws = (inner: TS.Node): boolean => ts.isThrowStatement(inner.parent);
      return (
        !!callee?.body &&
        returnedExpressions(callee).length > 0 &&
        isPure(callee.body, (inner: TS.Node): boolean => isMember(inner) || throws(inner))
      );
    })
  );
}

/** Whether leaving an expression out loses nothing but a tracer. */
export function isIdle(facts: Facts, value: TS.Node | undefined): boolean {
  return !value || isPure(value, (call: TS.Node): boolean => onlyFetches(facts, call));
}

export class Tracers {
  readonly registered: Set<Made>;
  /** The tracers of which a process has several, under different service names. */
  private readonly rivals = new Set<Made>();
  private readonly loaders = new Map<TS.SourceFile, string[]>();

  constructor(
    private readonly facts: Facts,
    calls: MethodCall[],
  ) {
    this.registered = this.givenTo('jaeger.register');
    const global = this.givenTo('opentracing.initGlobalTracer');
    for (const [name, writes] of facts.index.writes)
      for (const { value, isItem } of /tracer/i.test(name) ? writes : [])
        if (isItem) for (const made of madeTracers(facts, value)) this.rivals.add(made);
    const used = new Set(calls.flatMap((call: MethodCall) => madeTracers(facts, call.expression.expression)));
    const all = [...new Set([...used, ...this.registered, ...global])];
    for (const made of used) {
      const isMain = this.registered.has(made) || (this.registered.size === 0 && global.has(made));
      const isRival = (other: Made): boolean =>
        !isIn(new Set([other]), made) &&
        !isIn(new Set([made]), other) &&
        this.shareProcess(made.at, other.at) &&
        (this.nameOf(made) ?? made) !== this.nameOf(other);
      if (this.isMadeOften(made) || (!isMain && !isAlternative(made.at) && all.some(isRival)))
        this.rivals.add(made);
    }
  }

  /** Why a call on this tracer cannot go to the registered one. */
  objection({ expression: { expression: tracer } }: MethodCall): Reason | undefined {
    const isOther = (made: Made): boolean =>
      this.rivals.has(made) ||
      (!this.registered.has(made) &&
        (isIn(this.rivals, made) || (!isIn(this.registered, made) && this.hasRegisteredSibling(made))));
    const isInert = this.facts.holdsOnly(
      tracer,
      (value) => (isMade(value, 'noopTracer') && !value.inner) || value === 'nullish',
    );
    if (isInert || madeTracers(this.facts, tracer).some(isOther)) return 'other-tracer';
    return isIdle(this.facts, tracer) ? undefined : 'lazy-tracer';
  }

  private givenTo(member: string): Set<Made> {
    const { facts } = this;
    return new Set(
      facts.index.calls
        .of(member.split('.')[1])
        .filter((call): boolean => facts.memberOf(call.expression) === member)
        .flatMap(({ arguments: given }): Made[] => (given?.length ? madeTracers(facts, given[0]) : [])),
    );
  }

  /** The service's name, or what a factory makes it of. */
  private nameOf({ at, inner }: Made): string | undefined {
    const { facts } = this;
    const [first] = (at as Call).arguments ?? [];
    return first && (facts.textOf(first) ?? facts.serviceNameIn(first) ?? (inner && at.getText()));
  }

  /** Whether one module loads both places. A test may load what never runs together. */
  private shareProcess(a: TS.Node, b: TS.Node): boolean {
    const { modules } = this.facts.project;
    const isTest = (path: string): boolean => this.facts.project.isTestPath(path);
    const [ofA, ofB] = [a.getSourceFile(), b.getSourceFile()].map((file: TS.SourceFile): string[] =>
      cached(this.loaders, file, () => [...modules.loadersOf(file.fileName)].filter((path) => !isTest(path))),
    );
    return a.getSourceFile() === b.getSourceFile() || ofA.some((path: string): boolean => ofB.includes(path));
  }

  /** Whether one place makes a tracer for each instance, call or round, and names it after that. */
  private isMadeOften(made: Made): boolean {
    const { facts } = this;
    const [first] = (made.at as Call).arguments ?? [];
    if (!first || facts.textOf(first) || facts.serviceNameIn(first) || !this.varies(first)) return false;
    const places = new Set([made.at]);
    for (const place of places) {
      const { parent } = place;
      const isKeptOnce = isAssignment(parent) && ts.isIdentifier(parent.left) && !this.varies(parent.left);
      if (isKeptOnce) return false;
      const owner = ts.findAncestor(
        parent,
        (node) => isFunction(node) || ts.isIterationStatement(node, false),
      );
      if (owner && (!isFunction(owner) || isItemCallback(owner))) return true;
      const callers = (owner ? (facts.flow.allCallersOf(owner) ?? []) : []).filter(
        (call: Call): boolean => !facts.project.isTest(call),
      );
      const hasTwin = (call: Call): boolean =>
        callers.some((other: Call): boolean => other !== call && this.shareProcess(call, other));
      if (callers.some(hasTwin)) return true;
      for (const call of callers)
        if (call.arguments?.some((one: TS.Node) => this.varies(one))) places.add(call);
    }
    return false;
  }

  /** Whether an expression reads `this`, or a variable of a function or a loop. */
  private varies(node: TS.Node): boolean {
    const isLocal = (part: TS.Node): boolean => {
      const declaration =
        ts.isIdentifier(part) && isVariableName(part) && declarationAt(this.facts.checker, part);
      const holder =
        declaration && ts.findAncestor(declaration, (outer) => isFunction(outer) || ts.isStatement(outer));
      return (
        !!holder &&
        (ts.isParameter(declaration) ||
          !ts.isSourceFile(holder.parent) ||
          ts.isIterationStatement(holder, false))
      );
    };
    return (
      findAll(node, (part: TS.Node) => part.kind === ts.SyntaxKind.ThisKeyword || isLocal(part), false)
        .length > 0
    );
  }

  private hasRegisteredSibling({ at }: Made): boolean {
    const folderOf = (node: TS.Node): string => this.facts.project.packageOf(node.getSourceFile()).folder;
    return [...this.registered].some((other: Made): boolean => folderOf(other.at) === folderOf(at));
  }
}

function isIn(tracers: Set<Made>, given: Made): boolean {
  let made: Made | undefined = given;
  while (made !== undefined && !tracers.has(made)) made = made.inner;
  return made !== undefined;
}

/** Tracers that are made in the branches of a condition are one tracer. */
function isAlternative(at: TS.Node): boolean {
  const branches = (node: TS.Node): boolean =>
    ts.isIfStatement(node) || ts.isConditionalExpression(node) || ts.isSwitchStatement(node);
  return ts.findAncestor(at, branches) !== undefined;
}
