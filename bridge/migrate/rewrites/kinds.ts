// A kind that is set after the start moves to it, if it is a constant and is set whenever the span starts.
import type TS from 'typescript';
import type { Facts } from '../analysis/facts';
import { SPAN_RESULTS } from '../analysis/libraries';
import { ts } from '../parser';
import {
  findAll,
  isAssignment,
  isMethodCall,
  isOperator,
  type MethodCall,
  unwrap,
  withWrappers,
} from '../syntax';
import { kindSetBy } from './attributes';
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
  if (ts.isBlock(statement)) return statement.statements.flatMap((inner) => certain(inner, span));
  if (ts.isTryStatement(statement)) return certain(statement.tryBlock, span);
  const asksForSpan = ts.isIfStatement(statement) && statement.expression.getText() === span;
  return asksForSpan ? certain(statement.thenStatement, span) : [statement];
}

/** The calls on a new span, up to the first statement after which they may be skipped or mean another span. */
function callsAfter(start: MethodCall): MethodCall[] {
  const calls: MethodCall[] = [];
  let whole = withWrappers(start);
  for (
    ;
    returnsItsSpan(whole.parent.parent) && whole.parent.parent.expression === whole.parent;
    whole = whole.parent.parent
  )
    calls.push(whole.parent.parent);
  const { parent } = whole;
  const holder = ts.isVariableDeclaration(parent)
    ? parent.name
    : isOperator(parent, '=')
      ? parent.left
      : undefined;
  const first = ts.findAncestor(parent, ts.isStatement);
  if (holder === undefined || first === undefined || !('statements' in first.parent)) return calls;
  const [span, { statements }] = [holder.getText(), first.parent as TS.Block];
  const interrupts = (node: TS.Node): boolean =>
    ts.isReturnStatement(node) ||
    ts.isBreakOrContinueStatement(node) ||
    ts.isThrowStatement(node) ||
    (isAssignment(node) && node.left.getText() === span) ||
    (ts.isVariableDeclaration(node) && node.name.getText() === span);
  for (const statement of statements
    .slice(statements.indexOf(first) + 1)
    .flatMap((one) => certain(one, span))) {
    if (findAll(statement, interrupts, false).length > 0) break;
    const chain = ts.isExpressionStatement(statement) ? unchain(statement.expression) : undefined;
    if (chain?.base.getText() === span) calls.push(...chain.calls.reverse());
  }
  return calls;
}

/** The call that sets a new span's kind, and that kind. Of several, none is moved. */
export function lateKind(facts: Facts, start: MethodCall): { call: MethodCall; name: string } | undefined {
  const found = callsAfter(start).flatMap((call) => {
    const name = kindSetBy(facts, call);
    return name === undefined ? [] : [{ call, name }];
  });
  return found.length === 1 && readOptions(facts, start) !== undefined ? found[0] : undefined;
}

/** The start that takes over the kind which `call` sets. */
export function startOfKind(facts: Facts, call: MethodCall): MethodCall | undefined {
  const scope = ts.findAncestor(call, (node) => ts.isFunctionLike(node) || ts.isSourceFile(node)) ?? call;
  const starts = findAll(scope, (node) => isMethodCall(node, 'startSpan')) as MethodCall[];
  return starts.find((start) => lateKind(facts, start)?.call === call);
}
