// Span contexts: as parents, as values that travel, and as the source of ids.
import type TS from 'typescript';
import { declarationAt, valuesOfType } from '../analysis/declared-types';
import type { Facts } from '../analysis/facts';
import { isMade, isSpan } from '../analysis/values';
import { helper } from '../helper-functions';
import { ts } from '../parser';
import { callOf, isMethodCall, isOperator, type MethodCall, unwrap } from '../syntax';
import { api, type Code, code } from '../text/code';
import type { Editor } from '../text/editor';
import { callHelper, loosely } from './calls';
import type { Outcome, Setting } from './site';

export const ACTIVE = code`${api('context')}.active()`;

/** The members of Jaeger's span context that OTel's has too. The first three are methods. */
export const ID_MEMBERS = new Map(
  Object.entries({
    toTraceId: 'traceId',
    toSpanId: 'spanId',
    isSampled: 'traceFlags',
    traceIdStr: 'traceId',
    spanIdStr: 'spanId',
    isValid: '',
  }),
);

function isContextCall(facts: Facts, node: TS.Node): node is MethodCall {
  return (
    isMethodCall(node, 'context') &&
    node.arguments.length === 0 &&
    facts.isSpanMember(node.expression) === 'yes'
  );
}

/** The span in `span.context()`, `span && span.context()` or `span ? span.context() : undefined`. */
export function withoutContextCall(facts: Facts, given: TS.Node): TS.Node {
  const node = unwrap(given);
  const isNothing = (other: TS.Node): boolean => /^(undefined|null)$/.test(other.getText());
  if (isContextCall(facts, node)) return node.expression.expression;
  if (isOperator(node, '||', '??') && isNothing(node.right)) return withoutContextCall(facts, node.left);
  const [test, value] = isOperator(node, '&&')
    ? [node.left, node.right]
    : ts.isConditionalExpression(node) && isNothing(node.whenFalse)
      ? [node.condition, node.whenTrue]
      : [];
  const inner = value && withoutContextCall(facts, value);
  return inner !== undefined && inner.getText() === test?.getText() ? inner : given;
}

export function isAlwaysSpan(facts: Facts, node: TS.Node): boolean {
  const { strict, strictNullChecks = strict } = facts.project.options;
  const isTyped = !facts.isUntyped(node);
  if (isTyped && !valuesOfType(facts.checker, node).every(isSpan)) return false;
  if (facts.holds(node, (value) => isMade(value, 'noopSpan'))) return false;
  return (isTyped && strictNullChecks === true) || facts.holdsOnly(node, isSpan);
}

/** Whether this file makes it an OTel `Context`. What comes from another file may be either kind. */
function isOtelContext(setting: Setting, given: TS.Node): boolean {
  const node = unwrap(given);
  if (isMethodCall(node, 'extract', 'context'))
    return !ts.isOptionalChain(node) && setting.isRewritten(node) && !readsIds(setting.facts, node);
  const declaration = ts.isIdentifier(node) ? declarationAt(setting.facts.checker, node) : undefined;
  if (!declaration || !ts.isVariableDeclaration(declaration) || !declaration.initializer || declaration.type)
    return false;
  const isAssigned = (use: TS.Node): boolean =>
    ts.isBinaryExpression(use.parent) &&
    use.parent.left === use &&
    /[^=!]=$|^=$/.test(use.parent.operatorToken.getText());
  return (
    !ts.isIdentifier(unwrap(declaration.initializer)) &&
    isOtelContext(setting, declaration.initializer) &&
    !setting.facts.referencesTo(node as TS.Identifier).some(isAssigned)
  );
}

/** The OTel context for what `childOf` or `inject` was given. */
export function contextFor(setting: Setting, given: TS.Node): Code {
  const node = withoutContextCall(setting.facts, given);
  if (isOtelContext(setting, node)) return node;
  if (!setting.keepsBaggage && setting.isActive(node)) return ACTIVE;
  const isPlain = !setting.keepsBaggage && isAlwaysSpan(setting.facts, node);
  return isPlain ? code`${api('trace')}.setSpan(${ACTIVE}, ${node})` : code`${helper('contextOf')}(${node})`;
}

function isIdRead(use: TS.Node): boolean {
  const access = use.parent;
  if (!ts.isPropertyAccessExpression(access) || !ID_MEMBERS.has(access.name.text)) return false;
  const name = access.name.text;
  const isWritten = isOperator(access.parent, '=') && access.parent.left === access;
  const isAbsentAllowed = name !== 'isValid' && name !== 'isSampled';
  return (
    !isWritten &&
    /^(to|isS)/.test(name) === (callOf(access) !== undefined) &&
    (isAbsentAllowed || !ts.isOptionalChain(access))
  );
}

/** Where a `span.context()` is read for ids, if that is all that happens to it. */
export function readsIds(facts: Facts, call: TS.Node): TS.Node[] | undefined {
  const { parent } = call;
  const isKept = ts.isVariableDeclaration(parent) && ts.isIdentifier(parent.name) && !parent.type;
  if (isKept && ts.getCombinedModifierFlags(parent) & ts.ModifierFlags.Export) return undefined;
  const uses = isKept ? facts.referencesTo(parent.name as TS.Identifier) : [call];
  return uses.length > 0 && uses.every(isIdRead) ? uses : undefined;
}

function rewriteIdRead(editor: Editor, context: TS.Node): void {
  const access = context.parent as TS.PropertyAccessExpression;
  const [name, whole] = [access.name.text, callOf(access) ?? access];
  if (name === 'isValid') editor.replace(whole, code`${api('isSpanContextValid')}(${context})`);
  else if (name === 'isSampled') {
    const test = code`(${context}.traceFlags & ${api('TraceFlags')}.SAMPLED) !== 0`;
    const bindsTighter = isOperator(whole.parent, '&&', '||') || ts.isConditionalExpression(whole.parent);
    editor.replace(whole, bindsTighter ? test : loosely(whole, test));
  } else editor.replace({ from: access.name.getStart(), to: whole.end }, ID_MEMBERS.get(name) ?? name);
}

/** `span.context()`, where no start or `inject` takes the span in its place. */
export function spanContext(setting: Setting, call: MethodCall): Outcome {
  const reads = readsIds(setting.facts, call);
  if (reads !== undefined) {
    return (editor: Editor): void => {
      editor.replace(call.expression.name, 'spanContext');
      for (const read of reads) rewriteIdRead(editor, read);
    };
  }
  if (!setting.contextUses.isOnlyParent(call)) return 'context-is-read';
  const span = call.expression.expression;
  return (editor: Editor): void => {
    const context = contextFor(setting, span);
    editor.replace(
      call,
      ts.isOptionalChain(call) ? loosely(call, code`${span} ? ${context} : undefined`) : context,
    );
  };
}

export function baggageItem(_setting: Setting, call: MethodCall): Outcome {
  return callHelper(call.expression.name.text === 'setBaggageItem' ? 'setBaggage' : 'getBaggage', call);
}
