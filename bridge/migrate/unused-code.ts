// Removes the imports and variables that only the replaced code used.
import type TS from 'typescript';
import { declarationAt } from './analysis/declared-types';
import type { Facts } from './analysis/facts';
import { moduleValue } from './analysis/libraries';
import { isTracer } from './analysis/values';
import { ts } from './parser';
import { onlyFetches } from './rewrites/tracers';
import { findAll, isOperator, isPure, isTypeScript, nameOf, requiredModule } from './syntax';
import type { Editor } from './text/editor';
import type { Printer } from './text/printer';

/** Removes a round of them at a time, since one may be the last user of another. */
export class UnusedCode {
  /** The declarations that are gone, and the statements that went with them. */
  readonly removed = new Set<TS.Node>();
  private readonly handled = new Set<TS.Node>();

  constructor(
    private readonly facts: Facts,
    private readonly editor: Editor,
  ) {}

  /** Answers with the last print of the file. */
  remove(): Printer {
    for (;;) {
      const printed = this.editor.print();
      const unused = this.find(printed);
      if (unused.length === 0 && !this.removeTracerProperties(printed)) {
        this.trimLists();
        this.quietCompiler(printed);
        return this.editor.print();
      }
      for (const declaration of unused) this.removeDeclaration(declaration);
    }
  }

  private find(printed: Printer): TS.Declaration[] {
    const unused: TS.Declaration[] = [];
    for (const names of this.facts.index.variablesIn(this.editor.file).values()) {
      const dropped = names.filter((name: TS.Identifier): boolean => !printed.keeps(name));
      for (const declaration of new Set(
        dropped.map((name: TS.Identifier): TS.Declaration | undefined =>
          declarationAt(this.facts.checker, name),
        ),
      )) {
        const name = declaration && ts.getNameOfDeclaration(declaration);
        if (!name || !ts.isIdentifier(name) || !names.includes(name) || !printed.keeps(name)) continue;
        if (
          this.handled.has(declaration) ||
          ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Export
        )
          continue;
        if (this.facts.referencesTo(name).some((use: TS.Identifier): boolean => printed.keeps(use))) continue;
        this.handled.add(declaration);
        unused.push(declaration);
      }
    }
    return unused;
  }

  private removeDeclaration(node: TS.Declaration): void {
    const isGone = (item: TS.Node): boolean => this.removed.has(item);
    if (ts.isParameter(node)) return this.markUnused(node);
    if (ts.isBindingElement(node)) {
      const { elements, parent: owner } = node.parent;
      if (
        !ts.isObjectBindingPattern(node.parent) ||
        (elements as readonly TS.BindingElement[]).some(
          (one: TS.BindingElement): TS.DotDotDotToken | undefined => one.dotDotDotToken,
        )
      )
        return;
      if (
        !ts.isVariableDeclaration(owner) &&
        elements.every((one: TS.ArrayBindingElement): boolean => one === node || isGone(one))
      )
        return;
      this.removed.add(node);
      if (elements.every(isGone)) this.removeDeclaration(owner);
    } else if (ts.isVariableDeclaration(node)) this.removeVariable(node);
    else if (ts.isImportEqualsDeclaration(node)) this.removeStatement(node);
    else {
      const statement = ts.findAncestor(node, ts.isImportDeclaration);
      if (statement === undefined) return;
      this.removed.add(node);
      if (!bindingsOf(statement).every(isGone)) return;
      // Loading a module of the project may be what sets the tracer up.
      if (moduleValue(nameOf(statement.moduleSpecifier) ?? '') || statement.importClause?.isTypeOnly)
        this.removeStatement(statement);
      else
        this.editor.replace(
          { from: statement.getStart(), to: statement.moduleSpecifier.getStart() },
          'import ',
        );
    }
  }

  private removeVariable(node: TS.VariableDeclaration): void {
    const { initializer, parent: list } = node;
    const statement = list.parent;
    if (!ts.isVariableDeclarationList(list) || !ts.isVariableStatement(statement)) return;
    if (!initializer || isPure(initializer, (call: TS.Node): boolean => onlyFetches(this.facts, call))) {
      this.removed.add(node);
      if (list.declarations.every((one: TS.VariableDeclaration): boolean => this.removed.has(one)))
        this.removeStatement(statement);
    } else if (list.declarations.length === 1 && /^[\w$]/.test(initializer.getText())) {
      const required = findAll(initializer, (one: TS.Node): boolean => requiredModule(one) !== undefined)[0];
      const effect =
        required && isPure(initializer, (call: TS.Node): boolean => call === required)
          ? required
          : initializer;
      this.editor.replace(list, effect);
    }
  }

  private removeStatement(statement: TS.Node): void {
    this.removed.add(statement);
    this.editor.removeStatement(statement);
  }

  /** `this.tracer = …` goes when the file has stopped reading it, and no other file does. */
  private removeTracerProperties(printed: Printer): boolean {
    const { facts, editor } = this;
    const count = this.handled.size;
    const isWritten = (node: TS.Node): boolean => isOperator(node.parent, '=') && node.parent.left === node;
    const isOwnTracer = (node: TS.Node): boolean =>
      ts.isPropertyAccessExpression(node) &&
      /^(this|self|_this\d*|that)$/.test(node.expression.getText()) &&
      !printed.keeps(node) &&
      facts.holds(node, isTracer);
    for (const dropped of findAll(editor.file, isOwnTracer)) {
      const declaration = declarationAt(facts.checker, dropped);
      if (declaration === undefined || this.handled.has(declaration)) continue;
      const uses = facts.usesOfProperty(nameOf(dropped) ?? '', declaration);
      const isGone = (use: TS.Node): boolean =>
        use.getSourceFile() === editor.file && (isWritten(use) || !printed.keeps(use));
      if (!uses.every(isGone) || declaration.getSourceFile() !== editor.file) continue;
      const writes = uses
        .filter(isWritten)
        .map(({ parent }): TS.BinaryExpression => parent as TS.BinaryExpression);
      const member = ts.isPropertyDeclaration(declaration) ? declaration : undefined;
      const isIdle = (value: TS.Node | undefined): boolean =>
        !value || isPure(value, (call: TS.Node): boolean => onlyFetches(facts, call));
      const canGo = member
        ? !ts.getDecorators(member) && isIdle(member.initializer)
        : !isTypeScript(declaration);
      if (
        !canGo ||
        !writes.every(({ parent, right }): boolean => ts.isExpressionStatement(parent) && isIdle(right))
      )
        continue;
      this.handled.add(declaration);
      for (const node of [...writes.map(({ parent }): TS.Node => parent), ...(member ? [member] : [])])
        editor.removeStatement(node);
    }
    return this.handled.size > count;
  }

  private markUnused(parameter: TS.ParameterDeclaration): void {
    const {
      initializer,
      name,
      type,
      parent: { parameters },
    } = parameter;
    if (ts.isParameterPropertyDeclaration(parameter, parameter.parent)) return;
    if (
      initializer &&
      parameters.at(-1) === parameter &&
      isPure(initializer, (call: TS.Node): boolean => onlyFetches(this.facts, call))
    ) {
      // Callers may go on passing an argument, which only TypeScript minds.
      if (type) this.editor.replace({ from: name.end, to: parameter.end }, ['?: ', type]);
      else if (!isTypeScript(parameter))
        this.editor.replace(
          {
            from: parameters.at(-2)?.end ?? parameters.pos,
            to: parameters.length > 1 ? parameter.end : parameters.end,
          },
          '',
        );
    }

    if (this.facts.project.options.noUnusedParameters && isTypeScript(parameter)) this.editor.wrap(name, '_');
  }

  private trimLists(): void {
    const isGone = (item: TS.Node): boolean => this.removed.has(item);
    for (const owner of new Set([...this.removed].map(({ parent }): TS.Node => parent))) {
      const list = (owner as TS.NamedImports).elements ?? (owner as TS.VariableDeclarationList).declarations;
      if (list !== undefined && !list.every(isGone)) this.editor.removeItems(list, list.filter(isGone));
    }
    for (const { importClause: clause } of this.editor.file.statements.filter(ts.isImportDeclaration)) {
      if (!clause?.name || !clause.namedBindings) continue;
      const [whole, ...named] = bindingsOf(clause.parent as TS.ImportDeclaration);
      if (isGone(whole) !== named.every(isGone))
        this.editor.removeItems(
          [clause.name, clause.namedBindings],
          [isGone(whole) ? clause.name : clause.namedBindings],
        );
    }
  }

  /** Under `noUnusedLocals` a private property must be read, but callers still hand over its tracer. */
  private quietCompiler(printed: Printer): void {
    if (!this.facts.project.options.noUnusedLocals) return;
    for (const modifier of findAll(
      this.editor.file,
      ({ kind }): boolean => kind === ts.SyntaxKind.PrivateKeyword,
    )) {
      const name = nameOf((modifier.parent as TS.NamedDeclaration).name);
      const isRead = (node: TS.Node): boolean =>
        ts.isPropertyAccessExpression(node) &&
        node.name.text === name &&
        (node.parent as TS.BinaryExpression).left !== node;
      const reads = findAll(ts.findAncestor(modifier, ts.isClassLike) ?? modifier, isRead);
      if (reads.length > 0 && !reads.some((read: TS.Node): boolean => printed.keeps(read)))
        this.editor.replace(modifier, 'protected');
    }
  }
}

export function bindingsOf({ importClause: clause }: TS.ImportDeclaration): TS.Node[] {
  const named = clause?.namedBindings;
  return [
    ...(clause?.name ? [clause] : []),
    ...(named === undefined ? [] : ts.isNamedImports(named) ? named.elements : [named]),
  ];
}
