// A kind that is set after the start moves to it, if it is a constant and is set whenever the span starts.
import type TS from 'typescript';
import { functionOf } from '../analysis/callers';
import type { Facts } from '../analysis/facts';
import { SPAN_RESULTS } from '../analysis/libraries';
import { ts } from '../parser';
import {
  enclosingFunction,
  findAll,
  isAssignment,
  isMethodCall,
  isOperator,
  type MethodCall,
  unwrap,
  withWrappers,
} from '../syntax';
import { kindSetBy } from './attributes';
import type { Setting } from './site';
import { readOptions } from './start-options';

function returnsItsSpan(node: TS.Node): node is MethodCall {
  return isMethodCall(node) && SPAN_RESULTS.get(node.expression.name.text) === 'span';
}

/** The calls of `a.b().c()`, outermost first, and `a`. */
function unchain(node: TS.Node): { calls: MethodCall[]; base: TS.Node } {
  const calls: MethodCall[] = [];
  let base = unwrap(node);
  for (; returnsItsSpan(base); base = unwrap(base.expression.expression)) calls.push(base);
  return { calls, base };
}

/** The statements that run whenever `statement` is reached and the span exists. */
function certain(statement: TS.Statement, span: string): TS.Statement[] {
  if (ts.isBlock(statement))
    return statement.statements.flatMap((inner: TS.Statement): TS.Statement[] => certain(inner, span));
  if (ts.isTryStatement(statement)) return certain(statement.tryBlock, span);
  const asksForSpan = ts.isIfStatement(statement) && statement.expression.getText() === span;
  return asksForSpan ? certain(statement.thenStatement, span) : [statement];
}

/** What certainly happens to a span next: calls of its methods, and calls that it is an argument of. */
function usesIn(statements: readonly TS.Statement[], span: string): TS.CallExpression[] {
  const uses: TS.CallExpression[] = [];
  const interrupts = (node: TS.Node): boolean =>
    ts.isReturnStatement(node) ||
    ts.isBreakOrContinueStatement(node) ||
    ts.isThrowStatement(node) ||
    (isAssignment(node) && node.left.getText() === span) ||
    (ts.isVariableDeclaration(node) && node.name.getText() === span);
  for (const statement of statements.flatMap((one: TS.Statement): TS.Statement[] => certain(one, span))) {
    const call = firstCallIn(statement);
    if (call?.arguments.some((argument: TS.Expression): boolean => argument.getText() === span))
      uses.push(call);
    if (findAll(statement, interrupts, false).length > 0) break;
    const chain = ts.isExpressionStatement(statement) ? unchain(statement.expression) : undefined;
    if (chain?.base.getText() === span) uses.push(...chain.calls.reverse());
  }
  return uses;
}

/** The `f(…)` of a statement such as `return await f(…).then(…)`. */
function firstCallIn(statement: TS.Statement): TS.CallExpression | undefined {
  let node: TS.Node | undefined;
  if (ts.isVariableStatement(statement)) node = statement.declarationList.declarations[0].initializer;
  else if (ts.isReturnStatement(statement) || ts.isExpressionStatement(statement))
    node = statement.expression;
  if (node && ts.isAwaitExpression(node)) node = node.expression;
  while (node && isMethodCall(node, 'then', 'catch', 'finally')) node = node.expression.expression;
  return node && ts.isCallExpression(node) ? node : undefined;
}

/** A call that certainly reaches a new span, and the call that hands the span to its function. */
interface Use {
  call: TS.CallExpression;
  handover?: TS.CallExpression;
}

function usesOf(facts: Facts, start: MethodCall): Use[] {
  const chained: Use[] = [];
  let whole = withWrappers(start);
  for (
    ;
    returnsItsSpan(whole.parent.parent) && whole.parent.parent.expression === whole.parent;
    whole = whole.parent.parent
  )
    chained.push({ call: whole.parent.parent });
  const { parent } = whole;
  const holder = ts.isVariableDeclaration(parent)
    ? parent.name
    : isOperator(parent, '=')
      ? parent.left
      : undefined;
  const first = (ts.isVariableDeclaration(parent) ? parent.parent : parent).parent;
  if (holder === undefined || !ts.isStatement(first) || !('statements' in first.parent)) return chained;
  const [span, { statements }] = [holder.getText(), first.parent as TS.Block];
  const direct = usesIn(statements.slice(statements.indexOf(first) + 1), span).flatMap(
    (call: TS.CallExpression): Use[] => {
      const position = call.arguments.findIndex(
        (argument: TS.Expression): boolean => argument.getText() === span,
      );
      if (position < 0) return [{ call }];
      const [callee, ...others] = [...facts.valuesOf(call.expression)].map(functionOf);
      const parameter = callee?.parameters[position];
      if (!parameter || others.length > 0 || !callee.body || !ts.isBlock(callee.body)) return [];
      return usesIn(callee.body.statements, parameter.name.getText()).map((inner: TS.CallExpression) => ({
        call: inner,
        handover: call,
      }));
    },
  );
  return [...chained, ...direct];
}

/** The call that sets a new span's kind, and that kind. Of several, none is moved. */
export function lateKind(facts: Facts, start: MethodCall): (Use & { name: string }) | undefined {
  const found = usesOf(facts, start).flatMap((use: Use) => {
    const name = isMethodCall(use.call) ? kindSetBy(facts, use.call) : undefined;
    return name === undefined ? [] : [{ ...use, name }];
  });
  return found.length === 1 && readOptions(facts, start) !== undefined ? found[0] : undefined;
}

/** Whether every span that gets to `call` has the kind from its start. Other files may stay old, so they do not count. */
export function isKindMoved(setting: Setting, call: MethodCall): boolean {
  const { facts } = setting;
  const movesIn = (place: TS.Node, handover?: TS.Node): boolean =>
    findAll(enclosingFunction(place) ?? place.getSourceFile(), (node: TS.Node) =>
      isMethodCall(node, 'startSpan'),
    ).some((start: TS.Node): boolean => {
      const kind = lateKind(facts, start as MethodCall);
      return kind?.call === call && kind.handover === handover && setting.isRewritten(start);
    });
  if (movesIn(call)) return true;
  const owner = enclosingFunction(call);
  const callers = (owner && facts.flow.allCallersOf(owner)) ?? [];
  return (
    callers.length > 0 &&
    callers.every(
      (caller): boolean => caller.getSourceFile() === call.getSourceFile() && movesIn(caller, caller),
    )
  );
}
