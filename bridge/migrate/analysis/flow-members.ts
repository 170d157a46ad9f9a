// What a property or an item holds.
import type TS from 'typescript';
import { nameOf } from '../syntax';
import { symbolAt } from './declared-types';
import { Graph } from './graph';
import { memberValue } from './libraries';
import { Cell } from './solver';
import { after } from './values';

export function fillAccess(
  graph: Graph,
  cell: Cell,
  node: TS.PropertyAccessExpression | TS.ElementAccessExpression,
): void {
  const name = nameOf(node);
  if (name !== undefined)
    return fillMember(
      graph,
      cell,
      node.expression,
      name,
      (): TS.Symbol | undefined => symbolAt(graph.checker, node),
      node,
    );
  graph.feedItems(cell, node.expression);
  graph.solver.add(cell, 'nullish');
  const key = (node as TS.ElementAccessExpression).argumentExpression;
  if (/^[A-Z_]{2,}$|^k[A-Z]|(Key|Symbol)$/.test(nameOf(key) ?? ''))
    graph.solver.copy(graph.field(`[${nameOf(key)}]`), cell);
}

export function fillMember(
  graph: Graph,
  cell: Cell,
  owner: TS.Node | Cell,
  name: string,
  resolve: () => TS.Symbol | undefined,
  at?: TS.Node,
): void {
  let isFilled = false;
  const fill = (): void => {
    if (isFilled) return;
    isFilled = true;
    const symbol = resolve();
    const isExternal = symbol?.declarations?.some(
      (node: TS.Declaration): boolean => !graph.project.owns(node),
    );
    if (isExternal && at !== undefined) graph.feedFromChecker(cell, at);
    else graph.solver.copy(graph.property(name, symbol), cell);
  };
  graph.solver.watch(owner instanceof Cell ? owner : graph.cell(owner), (value): void => {
    const path = after('lib:', value);
    if (path !== undefined) graph.solver.add(cell, memberValue(path, name));
    else if (value === 'foreign') graph.solver.add(cell, value);
    else if (value !== 'nullish') fill();
  });
  graph.solver.last((): void => (cell.values.size === 0 ? fill() : undefined));
}
