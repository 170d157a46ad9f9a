// Rewritten code uses the registered tracer, so a call on any other must stay.
import type TS from 'typescript';
import { functionOf } from '../analysis/callers';
import type { Facts } from '../analysis/facts';
import { MAKERS } from '../analysis/libraries';
import { isMade, type Made } from '../analysis/values';
import { cached } from '../maps';
import { ts } from '../parser';
import type { Reason } from '../reasons';
import { isMethodCall, isPure, type MethodCall, returnedExpressions } from '../syntax';

function madeTracers(facts: Facts, node: TS.Node): Made[] {
  return [...facts.valuesOf(node)].filter((value) => isMade(value, 'tracer'));
}

/** Whether a call only fetches a tracer that is already there, or a module that has no effects. */
export function onlyFetches(facts: Facts, call: TS.Node): boolean {
  if (!ts.isCallExpression(call)) return false;
  const member = facts.memberOf(call.expression);
  if (member !== undefined) return !MAKERS.has(member) && member !== 'jaeger.register';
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

export class Tracers {
  readonly registered = new Set<Made>();
  /** The tracers that share a file or a collection with another, and so probably a process. */
  private readonly rivals = new Set<Made>();

  constructor(
    private readonly facts: Facts,
    calls: MethodCall[],
  ) {
    for (const call of facts.index.calls.of('register')) {
      if (facts.memberOf(call.expression) !== 'jaeger.register' || !call.arguments?.length) continue;
      for (const made of madeTracers(facts, call.arguments[0])) this.registered.add(made);
    }
    for (const [name, writes] of facts.index.writes)
      for (const { value, isItem } of /tracer/i.test(name) ? writes : [])
        if (isItem) for (const made of madeTracers(facts, value)) this.rivals.add(made);
    const byFile = new Map<TS.SourceFile, Set<Made>>();
    for (const made of calls.flatMap((call: MethodCall): Made[] =>
      madeTracers(facts, call.expression.expression),
    ))
      cached(byFile, made.at.getSourceFile(), (): Set<Made> => new Set<Made>()).add(made);
    for (const made of this.registered) byFile.get(made.at.getSourceFile())?.add(made);
    for (const all of byFile.values())
      if (all.size > 1) for (const made of all) if (!isAlternative(made)) this.rivals.add(made);
  }

  /** Why a call on this tracer cannot go to the registered one. */
  objection({ expression: { expression: tracer } }: MethodCall): Reason | undefined {
    const isOther = (made: Made): boolean =>
      !this.registered.has(made) &&
      (isIn(this.rivals, made) || (!isIn(this.registered, made) && this.hasRegisteredSibling(made)));
    const isInert = this.facts.holdsOnly(
      tracer,
      (value) => isMade(value, 'noopTracer') || value === 'nullish',
    );
    if (isInert || madeTracers(this.facts, tracer).some(isOther)) return 'other-tracer';
    return isPure(tracer, (call: TS.Node): boolean => onlyFetches(this.facts, call))
      ? undefined
      : 'lazy-tracer';
  }

  private hasRegisteredSibling({ at }: Made): boolean {
    const folderOf = (node: TS.Node): string => this.facts.project.packageOf(node.getSourceFile()).folder;
    return [...this.registered].some((other: Made): boolean => folderOf(other.at) === folderOf(at));
  }
}

function isIn(tracers: Set<Made>, made: Made | undefined): boolean {
  return made !== undefined && (tracers.has(made) || isIn(tracers, made.inner));
}

/** Tracers that are made in the branches of a condition are one tracer. */
function isAlternative({ at }: Made): boolean {
  const branches = (node: TS.Node): boolean =>
    ts.isIfStatement(node) || ts.isConditionalExpression(node) || ts.isSwitchStatement(node);
  return ts.findAncestor(at, branches) !== undefined;
}
