import type TS from 'typescript';
import type { Facts } from '../analysis/facts';
import { helper } from '../helper-functions';
import { ts } from '../parser';
import type { MethodCall } from '../syntax';
import { api, type Code, code, joined, TRACER } from '../text/code';
import type { Editor } from '../text/editor';
import { ERROR_STATUS, toAttributes } from './attributes';
import { argumentsAt, replaceGuarded } from './calls';
import { ACTIVE, contextFor, isAlwaysSpan } from './contexts';
import { lateKind } from './kinds';
import type { ActiveRange, Outcome, Setting } from './site';
import { type Options, readOptions } from './start-options';

function linksTo(facts: Facts, others: TS.Node[]): Code {
  if (!others.every((other: TS.Node): boolean => isAlwaysSpan(facts, other)))
    return code`${helper('linksTo')}(${joined(others)})`;
  return code`[${joined(others.map((other: TS.Node): Code => code`{ context: ${other}.spanContext() }`))}]`;
}

function kindOption(name: string): Code {
  return code`kind: ${api('SpanKind')}.${name.toUpperCase()}`;
}

/** The arguments of OTel's `startSpan`. */
function startArguments(editor: Editor, setting: Setting, call: MethodCall, options: Options): Code[] {
  const { facts } = setting;
  const { literal, properties, parent, links, tags } = options;
  const attributes = tags && toAttributes(editor, facts, tags.literal, [tags.kind?.property, tags.failure]);
  const gone = [properties.get('childOf')];
  const replace = (key: string, replacement: Code | undefined): void => {
    const property = properties.get(key);
    if (property && replacement) editor.replace(property, replacement);
    else gone.push(property);
  };
  replace('tags', attributes && code`attributes: ${attributes}`);
  replace('references', links.length > 0 ? code`links: ${linksTo(facts, links)}` : undefined);
  const kind = lateKind(facts, call)?.name ?? tags?.kind?.name;
  const rest = editor.editObject(
    literal,
    gone.flatMap((property: TS.ObjectLiteralElementLike | undefined) => property ?? []),
    kind ? [kindOption(kind)] : [],
  );
  const [name] = call.arguments;
  const context = parent ? contextFor(setting, parent) : ACTIVE;
  return context !== ACTIVE ? [name, rest ?? '{}', context] : rest ? [name, rest] : [name];
}

function startActive(editor: Editor, range: ActiveRange, given: Code[], fails: boolean): void {
  const { declaration, statements, isAsync, awaits, returns, results } = range;
  const first = declaration.parent.parent;
  const { text } = editor.file;
  const [newLine, { semicolon }] = [editor.newLine(first), editor.style];
  const last = statements[statements.length - 1];
  // A comment at the end of the last line belongs to it.
  const end = ts.getTrailingCommentRanges(text, last.end)?.at(-1)?.end ?? last.end;
  const result = results.length > 1 ? `{ ${results.join(', ')} }` : results[0];
  const body: Code = [
    fails ? [newLine, declaration.name, '.', ERROR_STATUS, semicolon] : '',
    { from: first.end, to: end },
    result ? `${newLine}return ${result}${semicolon}` : '',
  ];
  const lead = (returns ? 'return ' : result ? `const ${result} = ` : '') + (awaits ? 'await ' : '');
  const items = [...given, code`${isAsync ? 'async ' : ''}(${declaration.name}) => {`];
  editor.replace(
    { from: first.getStart(), to: end },
    code`${lead}${TRACER}.startActiveSpan${{ items, body: [{ indented: body }, newLine, '}'] }}${semicolon}`,
  );
}

export function startSpan(setting: Setting, call: MethodCall): Outcome {
  const { facts } = setting;
  if (call.arguments.length === 0 || call.arguments.length > 2) return 'unusual-arguments';
  const options = readOptions(facts, call);
  const range = setting.activate(call);
  if (typeof range === 'string') return range;
  if (options === undefined) {
    if (range !== undefined) return 'active-span';
    const given = { from: call.arguments[0].getStart(), to: call.end };
    return (editor: Editor): void =>
      replaceGuarded(editor, call, code`${helper('startSpanFrom')}(${TRACER}, ${given}`);
  }
  return (editor: Editor): void => {
    const items = startArguments(editor, setting, call, options);
    const fails = options.tags?.failure !== undefined;
    if (range !== undefined) return startActive(editor, range, items, fails);
    const status = fails ? ['.', ERROR_STATUS] : '';
    if (editor.separator(call.arguments) === ', ' || ts.isOptionalChain(call))
      return replaceGuarded(editor, call, code`${TRACER}.startSpan${argumentsAt(call, items)}${status}`);
    editor.replace(call.expression.expression, TRACER);
    editor.setArguments(call, items);
    editor.wrap(call, '', status);
  };
}
