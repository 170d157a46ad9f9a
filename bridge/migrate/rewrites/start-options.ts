import type TS from 'typescript';
import type { Facts } from '../analysis/facts';
import { ts } from '../parser';
import { isPure, type MethodCall, valueOf } from '../syntax';
import { ERROR, mayHold, readTags, type Tags } from './attributes';
import { isAlwaysSpan, withoutContextCall } from './contexts';

/** The options of a start, where all that matters can be read off the call. */
export interface Options {
  literal?: TS.ObjectLiteralExpression;
  properties: Map<string, TS.ObjectLiteralElementLike>;
  parent?: TS.Node;
  links: TS.Node[];
  tags?: Tags;
  /** Tags whose keys are known only at run time. */
  dynamicTags?: TS.Node;
}

const OPTION_NAMES = ['childOf', 'references', 'tags', 'startTime'];

function readReferences(facts: Facts, list: TS.Node): { parents: TS.Node[]; causes: TS.Node[] } | undefined {
  if (!ts.isArrayLiteralExpression(list)) return undefined;
  const of = (maker: string): TS.Node[] =>
    list.elements.flatMap((one: TS.Expression): TS.Node[] =>
      ts.isCallExpression(one) &&
      facts.memberOf(one.expression) === `opentracing.${maker}` &&
      one.arguments.length === 1
        ? [withoutContextCall(facts, one.arguments[0])]
        : [],
    );
  const [parents, causes] = [of('childOf'), of('followsFrom')];
  const isAllRead = parents.length + causes.length === list.elements.length;
  return isAllRead && causes.every((cause: TS.Node): boolean => isPure(cause))
    ? { parents, causes }
    : undefined;
}

export function readOptions(facts: Facts, { arguments: [, literal] }: MethodCall): Options | undefined {
  const properties = new Map<string, TS.ObjectLiteralElementLike>();
  if (literal === undefined) return { properties, links: [] };
  if (!ts.isObjectLiteralExpression(literal)) return undefined;
  for (const property of literal.properties) {
    const key = facts.keyOf(property) ?? '';
    if (!OPTION_NAMES.includes(key) || !valueOf(property)) return undefined;
    properties.set(key, property);
  }
  const [childOf, givenReferences, givenTags] = OPTION_NAMES.map((key: string): TS.Expression | undefined => {
    const property = properties.get(key);
    return property && valueOf(property);
  });
  const references = givenReferences ? readReferences(facts, givenReferences) : { parents: [], causes: [] };
  const tags = givenTags && readTags(facts, givenTags);
  const isDynamic = givenTags !== undefined && (tags === undefined || tags.isDynamic);
  // No option of a start sets the status.
  const mayFail = (one: TS.ObjectLiteralElementLike): boolean => !!one.name && facts.keyOf(one) === undefined;
  if (isDynamic && (mayHold(facts, givenTags, ERROR) || tags?.literal.properties.some(mayFail)))
    return undefined;
  if (references === undefined) return undefined;
  // As in Jaeger, a span that only follows another is in that one's trace.
  const [parent, ...others] = [
    ...(childOf && !/^(undefined|null)$/.test(childOf.getText()) ? [childOf] : []),
    ...references.parents,
  ];
  const hasChoice = parent !== undefined && others.length + references.causes.length > 0;
  if (hasChoice && !isAlwaysSpan(facts, withoutContextCall(facts, parent))) return undefined;
  return {
    literal,
    properties,
    ...(isDynamic ? { dynamicTags: givenTags } : { tags }),
    parent: parent ?? references.causes[0],
    links: [...others, ...references.causes],
  };
}
