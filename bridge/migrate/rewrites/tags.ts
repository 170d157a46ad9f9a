import { textOf } from '../analysis/libraries';
import { helper } from '../helper-functions';
import type { MethodCall } from '../syntax';
import {
  ERROR,
  ERROR_STATUS,
  isTrue,
  KIND,
  mayBeSpecial,
  mayHold,
  mayMeanFailure,
  needsConversion,
  readTags,
  toAttributes,
} from './attributes';
import { callHelper, dropCall } from './calls';
import { renameTag, renameTags } from './conventions';
import { isKindMoved } from './kinds';
import type { Outcome, Setting } from './site';

export function setTag(setting: Setting, call: MethodCall): Outcome {
  const { facts } = setting;
  const [keyNode, value] = call.arguments;
  if (call.arguments.length !== 2) return 'unusual-arguments';
  const key = facts.textOf(keyNode);
  const { name } = call.expression;
  if (key === KIND)
    return isKindMoved(setting, call) ? (editor): void => dropCall(editor, call) : 'late-kind';
  if (key === ERROR && isTrue(facts, value))
    return (editor): void => editor.replace({ from: name.getStart(), to: call.end }, ERROR_STATUS);
  if (key === undefined && facts.holds(keyNode, (one): boolean => textOf(one) === KIND)) return 'late-kind';
  if (key === undefined ? mayBeSpecial(facts, keyNode) : key === ERROR && mayMeanFailure(facts, value))
    return callHelper('applyTag', call);
  return (editor): void => {
    if (renameTag(editor, setting, call)) return;
    editor.replace(name, 'setAttribute');
    if (needsConversion(facts, key, value, false)) editor.wrap(value, [helper('toAttribute'), '('], ')');
  };
}

export function addTags(setting: Setting, call: MethodCall): Outcome {
  const { facts } = setting;
  if (call.arguments.length !== 1) return 'unusual-arguments';
  const tags = readTags(facts, call.arguments[0]);
  if (mayHold(facts, call.arguments[0], KIND) && !isKindMoved(setting, call)) return 'late-kind';
  if (tags === undefined || tags.isDynamic) return callHelper('applyTags', call);
  return (editor): void => {
    const renamed = renameTags(editor, setting, tags.literal, call.expression.expression);
    const attributes = toAttributes(
      editor,
      facts,
      tags.literal,
      [tags.kind?.property, tags.failure],
      renamed,
    );
    const rest = { from: call.expression.name.getStart(), to: call.end };
    if (attributes === undefined)
      return tags.failure ? editor.replace(rest, ERROR_STATUS) : dropCall(editor, call);
    editor.replace(call.expression.name, 'setAttributes');
    editor.setArguments(call, [attributes]);
    if (tags.failure) editor.wrap(call, '', ['.', ERROR_STATUS]);
  };
}
