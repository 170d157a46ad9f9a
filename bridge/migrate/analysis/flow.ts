// Follows values backwards, through variables, properties, calls and files, as far as a question needs.
import type TS from 'typescript';
import { cached, groupBy } from '../maps';
import { ts } from '../parser';
import type { Project } from '../project';
import {
  contains,
  findAll,
  type FunctionNode,
  isFunction,
  isMethodCall,
  isOperator,
  type MethodCall,
  nameOf,
  requiredModule,
  returnedExpressions,
  unwrap,
} from '../syntax';
import { Callers } from './callers';
import { declarationAt, symbolAt, valuesOfType } from './declared-types';
import { MAKERS, memberValue, moduleValue, RESULTS, SPAN_RESULTS, TYPES } from './libraries';
import type { Call, NameIndex, Write } from './name-index';
import { Cell, Solver } from './solver';
import { after, isMade, isNode, isSpan, isTracer, type Made, type Value, type Values } from './values';

const GIVES_ITEM = /^(get|getStore|pop|shift|at|find|findLast)$/;
const GIVES_SAME = /^(filter|slice|concat|values|reverse|sort|bind|catch|finally)$/;
const GIVES_TEXT = /^(toString|toISOString|toFixed|join|trim|to(Upper|Lower)Case|toTraceId|toSpanId)$/;
const HOLDER_TYPE = /^(Promise|Record|(Readonly|Weak)?(Array|Map|Set)|AsyncLocalStorage)$/;
const COLLECTION = /^(Array|(Weak)?(Map|Set)|AsyncLocalStorage)$/;
/** Functions whose result is one of their arguments, among them the helpers of compiled code. */
const PASSES_ON =
  /^(_*interopRequire\w+|__import(Star|Default)|__toESM|Object\.(assign|freeze|values)|Array\.from|Promise\.(resolve|all))$/;

export class Flow {
  private readonly solver = new Solver();
  private readonly callers: Callers;
  private readonly checker: TS.TypeChecker;
  private readonly expressions = new Map<TS.Node, Cell>();
  private readonly declarations = new Map<TS.Node, Cell>();
  private readonly results = new Map<TS.Node, Cell>();
  private readonly fields = new Map<string, Cell>();
  private readonly writes = new Map<string, Map<TS.Node | undefined, Write[]>>();
  private readonly made = new Map<TS.Node, Made>();

  constructor(
    private readonly project: Project,
    private readonly index: NameIndex,
  ) {
    this.checker = project.program.getTypeChecker();
    this.callers = new Callers(this.checker, index, this.solver, (node) => this.cell(node));
  }

  valuesOf(node: TS.Node): Values {
    const cell = this.cell(node);
    this.solver.settle();
    return cell.values;
  }

  /** Undefined if code that we cannot see may call it too. */
  allCallersOf(callee: FunctionNode): Call[] | undefined {
    const { values } = this.callers.of(callee);
    this.solver.settle();
    return this.callers.isHandedOut(callee) ? undefined : [...values];
  }

  /** Takes a value as known for an expression, and so for its variable or property. */
  assume(node: TS.Node, value: Value): void {
    this.solver.add(this.cell(node), value);
    const access = unwrap(node);
    if (!ts.isPropertyAccessExpression(access)) return;
    this.solver.add(this.property(access.name.text, symbolAt(this.checker, access)), value);
  }

  private cell(given: TS.Node): Cell {
    const node = unwrap(given);
    return cached(this.expressions, given, () => {
      const symbol = ts.isIdentifier(given) ? symbolAt(this.checker, given) : undefined;
      if (symbol?.declarations?.length) return this.symbol(symbol);
      return this.lazy((cell) => {
        if (node === given) return this.fillExpression(cell, node);
        this.solver.copy(this.cell((given as TS.AsExpression).expression), cell);
        this.fillFromType(cell, (given as TS.AsExpression).type);
      });
    });
  }

  private lazy(fill: (cell: Cell) => void, isBounded?: boolean): Cell {
    const cell = new Cell(isBounded);
    this.solver.later(() => fill(cell));
    return cell;
  }

  private feed(cell: Cell, ...sources: (TS.Node | undefined)[]): void {
    for (const source of sources)
      if (source === undefined) this.solver.add(cell, 'nullish');
      else this.solver.copy(this.cell(source), cell);
  }

  /** A test's doubles say nothing about what the code under test is given in production. */
  private feedAcross(cell: Cell, source: TS.Node | undefined): void {
    if (source === undefined || !this.project.isTest(source)) return this.feed(cell, source);
    this.solver.watch(this.cell(source), (value) => {
      const isReal = value === 'span' || value === 'context' || value === 'list';
      this.solver.add(cell, isReal ? value : isMade(value, 'tracer') ? 'tracer' : 'unknown');
    });
  }

  private feedItems(cell: Cell, collection: TS.Node): void {
    this.solver.watch(this.cell(collection), (value) => {
      // What a literal or an instance holds under a computed key is not followed.
      if (value !== 'list') this.solver.add(cell, this.isContainer(value, collection) ? 'unknown' : value);
    });
  }

  private isContainer(value: Value, collection: TS.Node): boolean {
    return value === 'object' || (isNode(value) && !this.cell(collection).values.has('list'));
  }

  private fillExpression(cell: Cell, node: TS.Node): void {
    const add = (value: Value): void => this.solver.add(cell, value);
    const { TrueKeyword, FalseKeyword, NullKeyword } = ts.SyntaxKind;
    if (ts.isStringLiteralLike(node)) add(`text:${node.text}`);
    else if (ts.isTemplateExpression(node) || ts.isTypeOfExpression(node)) add('string');
    else if (ts.isNumericLiteral(node) || node.kind === TrueKeyword || node.kind === FalseKeyword)
      add('scalar');
    else if (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)) add('scalar');
    else if (node.kind === NullKeyword || ts.isVoidExpression(node)) add('nullish');
    else if (ts.isIdentifier(node)) add(node.text === 'undefined' ? 'nullish' : 'unknown');
    else if (ts.isGetAccessor(node)) this.solver.copy(this.result(node), cell);
    else if (isFunction(node) || ts.isClassLike(node) || ts.isObjectLiteralExpression(node)) add(node);
    else if (ts.isAwaitExpression(node) || ts.isSpreadElement(node) || ts.isJsxExpression(node))
      this.feed(cell, node.expression);
    else if (ts.isConditionalExpression(node)) this.feed(cell, node.whenTrue, node.whenFalse);
    else if (ts.isBinaryExpression(node)) this.fillBinary(cell, node);
    else if (ts.isCallExpression(node) || ts.isNewExpression(node)) this.fillCall(cell, node);
    else if (ts.isQualifiedName(node)) this.fillMember(cell, node.left, node.right.text, undefined);
    else if (ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node))
      this.fillAccess(cell, node);
    else if (ts.isArrayLiteralExpression(node)) {
      add('list');
      for (const element of node.elements) this.feed(cell, element);
    } else add('unknown');
    if (ts.isOptionalChain(node)) add('nullish');
  }

  private fillBinary(cell: Cell, node: TS.BinaryExpression): void {
    const { left, right } = node;
    if (isOperator(node, '=', ',', '&&=')) return this.feed(cell, right);
    if (isOperator(node, '&&')) return this.feed(cell, right, undefined);
    if (!isOperator(node, '||', '??', '||=', '??='))
      return this.solver.add(cell, isOperator(node, '+', '+=') ? 'string' : 'scalar');
    this.solver.copy(this.cell(left), cell, 'nullish');
    this.feed(cell, right);
  }

  private fillAccess(cell: Cell, node: TS.PropertyAccessExpression | TS.ElementAccessExpression): void {
    const name = nameOf(node);
    if (name !== undefined)
      return this.fillMember(cell, node.expression, name, symbolAt(this.checker, node), node);
    this.feedItems(cell, node.expression);
    this.solver.add(cell, 'nullish');
    const key = (node as TS.ElementAccessExpression).argumentExpression;
    if (/^[A-Z_]{2,}$|^k[A-Z]|(Key|Symbol)$/.test(nameOf(key) ?? ''))
      this.solver.copy(this.field(`[${nameOf(key)}]`), cell);
  }

  private fillMember(
    cell: Cell,
    owner: TS.Node | Cell,
    name: string,
    symbol?: TS.Symbol,
    at?: TS.Node,
  ): void {
    let isFilled = false;
    const fill = (): void => {
      if (isFilled) return;
      isFilled = true;
      const isExternal = symbol?.declarations?.some((node) => !this.project.owns(node));
      if (isExternal && at !== undefined) this.fillFromChecker(cell, at);
      else this.solver.copy(this.property(name, symbol), cell);
    };
    this.solver.watch(owner instanceof Cell ? owner : this.cell(owner), (value) => {
      const path = after('lib:', value);
      if (path !== undefined) this.solver.add(cell, memberValue(path, name));
      else if (value === 'foreign' || value === 'mock') this.solver.add(cell, value);
      else if (value !== 'nullish') fill();
    });
    this.solver.last(() => (cell.values.size === 0 ? fill() : undefined));
  }

  /** The property's own cell if the checker knows where it gets a value, and otherwise that of its name. */
  private property(name: string, symbol: TS.Symbol | undefined): Cell {
    return symbol?.declarations?.length ? this.symbol(symbol) : this.field(name);
  }

  private field(name: string): Cell {
    return cached(this.fields, name, () =>
      this.lazy((cell) => {
        const writes = this.index.writes.of(name).filter(({ target }) => !isVariable(target));
        this.solver.add(cell, writes.length > 0 ? 'byName' : 'unknown');
        for (const write of writes) this.feedWrite(cell, write);
      }),
    );
  }

  private feedWrite(cell: Cell, { target, value, isItem }: Write): void {
    if (isItem) this.solver.add(cell, 'list');
    if (isVariable(target)) this.feed(cell, value);
    else this.feedAcross(cell, value);
  }

  /** The writes to a name, by the declaration that they go to. */
  private writesTo(name: string, declaration: TS.Node | undefined): Write[] {
    const isAssigned = ({ target: { parent } }: Write): boolean =>
      !ts.isObjectLiteralElement(parent) && !ts.isClassElement(parent);
    const groups = cached(this.writes, name, () =>
      groupBy(this.index.writes.of(name).filter(isAssigned), ({ target }) =>
        declarationAt(this.checker, target),
      ),
    );
    return groups.get(declaration) ?? [];
  }

  private symbol(symbol: TS.Symbol): Cell {
    const declarations = symbol.declarations ?? [];
    const [first] = declarations;
    const fill = (cell: Cell): void => {
      if (!this.project.owns(first))
        return this.fillFromChecker(cell, ts.getNameOfDeclaration(first) ?? first);
      for (const declaration of declarations) this.fillDeclaration(cell, declaration, symbol);
      for (const write of this.writesTo(symbol.name, first)) this.feedWrite(cell, write);
      // Code without types may write to a property where the checker does not see whose it is.
      if (symbol.flags & ts.SymbolFlags.Property && this.writesTo(symbol.name, undefined).length > 0)
        this.solver.copy(this.strayWrites(symbol.name), cell);
    };
    return cached(this.declarations, first, () => this.lazy(fill, !ts.isParameter(first)));
  }

  private strayWrites(name: string): Cell {
    return cached(this.fields, `?.${name}`, () =>
      this.lazy((cell) => {
        for (const write of this.writesTo(name, undefined))
          if (!isVariable(write.target)) this.feedWrite(cell, write);
      }),
    );
  }

  private fillDeclaration(cell: Cell, node: TS.Node, symbol: TS.Symbol): void {
    if (!ts.isFunctionLike(node)) this.solver.copy(this.annotation(node), cell);
    if (ts.isVariableDeclaration(node) || ts.isParameter(node) || ts.isBindingElement(node))
      this.fillBinding(cell, node);
    else if (ts.isPropertyAssignment(node) || ts.isPropertyDeclaration(node) || ts.isEnumMember(node))
      this.feed(cell, node.initializer);
    else if (ts.isShorthandPropertyAssignment(node)) this.feed(cell, node.name);
    else if (ts.isExportAssignment(node)) this.feed(cell, node.expression);
    else if (isFunction(node) || ts.isClassLike(node) || ts.isBinaryExpression(node)) this.feed(cell, node);
    else if (ts.isExpression(node) && ts.isBinaryExpression(node.parent)) this.feed(cell, node.parent);
    else if (ts.isTypeElement(node) || ts.isMethodDeclaration(node))
      this.solver.copy(this.field(symbol.name), cell);
    else if (ts.isInterfaceDeclaration(node))
      for (const base of node.heritageClauses?.[0].types ?? []) this.fillFromType(cell, base);
    else if (ts.isTypeAliasDeclaration(node)) this.solver.add(cell, 'object');
    else if (symbol.flags & ts.SymbolFlags.Alias) this.fillImport(cell, node, symbol);
    else if (!ts.isFunctionLike(node)) this.solver.add(cell, ts.isSourceFile(node) ? 'object' : 'unknown');
  }

  private fillImport(cell: Cell, node: TS.Node, symbol: TS.Symbol): void {
    const statement = ts.findAncestor(node, ts.isStatement) as
      TS.ImportDeclaration | TS.ImportEqualsDeclaration;
    const specifier = ts.isImportEqualsDeclaration(statement)
      ? (statement.moduleReference as TS.ExternalModuleReference).expression
      : statement.moduleSpecifier;
    const module = moduleValue(nameOf(specifier) ?? '');
    if (module !== undefined) {
      const path = after('lib:', module);
      const name = ts.isImportOrExportSpecifier(node) ? (node.propertyName ?? node.name).text : 'default';
      return this.solver.add(cell, path === undefined ? module : memberValue(path, name));
    }
    const target = this.checker.getImmediateAliasedSymbol(symbol);
    if (target?.declarations?.length) this.solver.copy(this.symbol(target), cell);
    else this.solver.add(cell, 'unknown');
  }

  private fillBinding(
    cell: Cell,
    node: TS.VariableDeclaration | TS.ParameterDeclaration | TS.BindingElement,
  ): void {
    const given = new Cell(cell.isBounded);
    this.solver.copy(given, cell, node.initializer && 'nullish');
    if (node.initializer) this.feed(cell, node.initializer);
    if (ts.isParameter(node)) return this.fillParameter(given, node);
    if (ts.isBindingElement(node)) return this.fillElement(given, node);
    const statement = node.parent.parent;
    if (ts.isForOfStatement(statement)) this.feedItems(cell, statement.expression);
    else if (ts.isForInStatement(statement)) this.solver.add(cell, 'string');
    else if (!node.initializer) this.solver.add(cell, ts.isCatchClause(node.parent) ? 'unknown' : 'nullish');
  }

  private fillElement(cell: Cell, node: TS.BindingElement): void {
    const pattern = node.parent;
    const whole = cached(this.declarations, pattern, () =>
      this.lazy((made) => this.fillBinding(made, pattern.parent)),
    );
    const name = nameOf(node.propertyName ?? node.name);
    if (node.dotDotDotToken || name === undefined) return this.solver.add(cell, 'unknown');
    if (ts.isArrayBindingPattern(pattern)) return this.solver.copy(whole, cell, 'list');
    // The type of a parameter without an annotation is made up from its pattern, and tells nothing.
    const symbol = this.checker.getTypeAtLocation(pattern).getProperty(name);
    const isMadeUp = symbol?.declarations?.some((declaration) => contains(pattern.parent, declaration));
    this.fillMember(cell, whole, name, isMadeUp ? undefined : symbol, node.name);
  }

  private fillParameter(cell: Cell, node: TS.ParameterDeclaration): void {
    const owner = node.parent;
    if (!isFunction(owner) || node.dotDotDotToken) return this.solver.add(cell, 'unknown');
    const position = owner.parameters.filter(({ name }) => nameOf(name) !== 'this').indexOf(node);
    const call = owner.parent;
    if (position === 0 && isMethodCall(call, 'startActiveSpan')) return this.solver.add(cell, 'span');
    if (position === 0 && isItemCallback(owner))
      return this.feedItems(cell, (call as MethodCall).expression.expression);
    const callers = this.callers.of(owner);
    this.solver.watch(callers, (caller) => {
      const skipped = isMethodCall(caller, 'call', 'bind', 'apply') ? 1 : 0;
      const given = (caller.arguments ?? []).slice(skipped);
      const isSpread = given.slice(0, position + 1).some(ts.isSpreadElement) || isMethodCall(caller, 'apply');
      if (isSpread || (isMethodCall(caller, 'bind') && !given[position])) this.solver.add(cell, 'unknown');
      else if (this.project.isTest(owner)) this.feed(cell, given[position]);
      else this.feedAcross(cell, given[position]);
    });
    this.solver.last(() => {
      const isDeclared = [...this.annotation(node).values].some((value) => value !== 'list');
      if (!isDeclared && (callers.values.size === 0 || this.callers.isHandedOut(owner)))
        this.fillFromChecker(cell, node.name);
    });
  }

  private fillCall(cell: Cell, call: Call): void {
    const module = requiredModule(call);
    const callee = unwrap(call.expression);
    if (module !== undefined) return this.fillRequire(cell, module);
    if (passesOn(callee)) return this.feed(cell, ...(call.arguments ?? []));
    if (ts.isNewExpression(call) && COLLECTION.test(nameOf(callee) ?? ''))
      return this.solver.add(cell, 'list');
    if (!isMethodCall(call)) return this.fillFromCallee(cell, call, callee);
    const method = call.expression.name.text;
    if (method === 'startSpan' || method === 'extract' || SPAN_RESULTS.has(method)) {
      this.solver.watch(this.cell(call.expression.expression), (owner) => {
        const result = resultOfMethod(owner, method);
        if (result !== undefined) this.solver.add(cell, result);
      });
      // The project's own methods of these names count only where the owner is no span or tracer.
      return this.solver.last(() =>
        cell.values.size > Number(ts.isOptionalChain(call))
          ? undefined
          : this.fillFromCallee(cell, call, callee),
      );
    }
    const declaration = declarationAt(this.checker, callee);
    if (!(declaration && this.project.owns(declaration)) && this.fillBuiltIn(cell, call, method)) return;
    this.fillFromCallee(
      cell,
      call,
      method === 'call' || method === 'apply' ? call.expression.expression : callee,
    );
  }

  private fillFromCallee(cell: Cell, call: Call, callee: TS.Node): void {
    let isResolved = false;
    this.solver.watch(this.cell(callee), (value) => {
      const path = after('lib:', value) ?? '';
      const [maker, result] = [MAKERS.get(path), RESULTS.get(path)];
      if (value === 'byName') return this.solver.add(cell, value);
      if (maker !== undefined) this.solver.add(cell, this.make(maker, call));
      else if (path === 'jaeger.register') this.feed(cell, call.arguments?.[0]);
      else if (result !== undefined || value === 'foreign' || value === 'mock')
        this.solver.add(cell, result ?? value);
      else if (isNode(value) && ts.isNewExpression(call)) this.solver.add(cell, value);
      else if (isNode(value) && isFunction(value)) this.feedResult(cell, call, value);
      else return;
      isResolved = true;
    });
    this.solver.last(() => {
      if (isResolved) return;
      if (ts.isNewExpression(call)) this.solver.add(cell, 'object');
      else this.fillFromChecker(cell, call);
    });
  }

  private feedResult(cell: Cell, call: Call, callee: FunctionNode): void {
    this.solver.watch(this.result(callee), (value) => {
      // A factory that is given a service's name makes a tracer for each place that calls it.
      const isFresh = isMade(value, 'tracer') && contains(callee, value.at) && call.arguments?.length;
      this.solver.add(cell, isFresh ? this.make('tracer', call, value) : value);
    });
  }

  /** Answers whether the method is one of a collection, a store or a promise. */
  private fillBuiltIn(cell: Cell, call: MethodCall, method: string): boolean {
    const owner = call.expression.expression;
    const [first] = call.arguments;
    if (GIVES_TEXT.test(method)) this.solver.add(cell, 'string');
    else if (GIVES_SAME.test(method)) this.feed(cell, owner, ...(method === 'concat' ? call.arguments : []));
    else if (GIVES_ITEM.test(method)) {
      this.solver.add(cell, 'nullish');
      if (first && ts.isStringLiteralLike(first) && method === 'get')
        this.solver.copy(this.field(first.text), cell);
      else this.feedItems(cell, owner);
    } else if (first && /^(map|flatMap|then|startActiveSpan)$/.test(method)) {
      if (/map/i.test(method)) this.solver.add(cell, 'list');
      this.solver.watch(
        this.cell(call.arguments[method === 'startActiveSpan' ? call.arguments.length - 1 : 0]),
        (value) => {
          if (isNode(value) && isFunction(value)) this.solver.copy(this.result(value), cell);
          else this.solver.add(cell, 'unknown');
        },
      );
    } else return false;
    return true;
  }

  private fillRequire(cell: Cell, name: TS.StringLiteralLike): void {
    const known = moduleValue(name.text);
    const module = this.checker.getSymbolAtLocation(name);
    const whole = module?.exports?.get(ts.InternalSymbolName.ExportEquals);
    if (known === undefined && whole?.declarations?.length) this.solver.copy(this.symbol(whole), cell);
    else this.solver.add(cell, known ?? (module ? 'object' : 'unknown'));
  }

  private result(owner: FunctionNode): Cell {
    return cached(this.results, owner, () =>
      this.lazy((cell) => {
        this.fillFromType(cell, owner.type);
        if (owner.asteriskToken) return this.solver.add(cell, 'unknown');
        const returned = returnedExpressions(owner);
        for (const node of returned) this.feed(cell, node);
        const last = owner.body && ts.isBlock(owner.body) ? owner.body.statements.at(-1) : undefined;
        if (returned.length === 0 || (last && ts.isIfStatement(last))) this.solver.add(cell, 'nullish');
      }),
    );
  }

  private annotation(declaration: TS.Node): Cell {
    const type = (declaration as TS.VariableDeclaration).type ?? ts.getJSDocType(declaration);
    return type
      ? cached(this.results, type, () => this.lazy((cell) => this.fillFromType(cell, type)))
      : new Cell();
  }

  /** Reads an annotation by its imports, which works even where the packages are not installed. */
  private fillFromType(cell: Cell, type: TS.Node | undefined): void {
    if (type === undefined) return;
    const add = (value: Value | undefined): void => (value ? this.solver.add(cell, value) : undefined);
    if (ts.isArrayTypeNode(type)) {
      add('list');
      this.fillFromType(cell, type.elementType);
    } else if (ts.isUnionTypeNode(type) || ts.isIntersectionTypeNode(type))
      for (const part of type.types) this.fillFromType(cell, part);
    else if (ts.isImportTypeNode(type)) add(TYPES.get(importedType(type) ?? ''));
    else if (ts.isTypeReferenceNode(type) && HOLDER_TYPE.test(nameOf(type.typeName) ?? '')) {
      if (nameOf(type.typeName) !== 'Promise') add('list');
      this.fillFromType(cell, type.typeArguments?.at(-1));
    } else if (ts.isTypeReferenceNode(type) || ts.isExpressionWithTypeArguments(type)) {
      this.solver.watch(this.cell(ts.isTypeReferenceNode(type) ? type.typeName : type.expression), (value) =>
        add(
          TYPES.get(after('lib:', value) ?? '') ?? (isSpan(value) || value === 'foreign' ? value : undefined),
        ),
      );
    }
  }

  private fillFromChecker(cell: Cell, node: TS.Node): void {
    // A default value gives a parameter without an annotation a type that its callers need not keep to.
    const isGuess = ts.isParameter(node.parent) && node.parent.initializer && !node.parent.type;
    const values: Value[] = isGuess || ts.isSourceFile(node) ? ['unknown'] : valuesOfType(this.checker, node);
    for (const value of values) this.solver.add(cell, value === 'object' ? 'unknown' : value);
  }

  private make(made: Made['made'], at: TS.Node, inner?: Made): Made {
    return cached(this.made, at, () => ({ made, at, inner }));
  }
}

function passesOn(callee: TS.Node): boolean {
  const owner = ts.isPropertyAccessExpression(callee) ? callee.expression : callee;
  return ts.isIdentifier(owner) && PASSES_ON.test(callee.getText());
}

function isVariable(target: TS.Node): boolean {
  const { parent } = target;
  return ts.isIdentifier(target) && !ts.isObjectLiteralElement(parent) && !ts.isClassElement(parent);
}

function resultOfMethod(owner: Value, method: string): Value | undefined {
  if (isSpan(owner)) return SPAN_RESULTS.get(method) === 'span' ? owner : SPAN_RESULTS.get(method);
  if (!isTracer(owner) && owner !== 'otelTracer') return undefined;
  if (isMade(owner, 'noopTracer')) return 'mock';
  return method === 'startSpan' ? 'span' : method === 'extract' ? 'context' : undefined;
}

/** Whether a function is given the items of a collection, or the result of a promise. */
export function isItemCallback(node: TS.Node): boolean {
  const call = node.parent;
  return (
    isMethodCall(call, 'forEach', 'map', 'flatMap', 'filter', 'find', 'some', 'every', 'then') &&
    call.arguments[0] === node
  );
}

/** `opentracing.Span` for the type `import('opentracing').Span`. */
export function importedType({ argument, qualifier }: TS.ImportTypeNode): string | undefined {
  const [name] = findAll(argument, ts.isStringLiteral);
  const library = after('lib:', moduleValue(nameOf(name) ?? '') ?? 'unknown');
  return library && `${library}.${nameOf(qualifier)}`;
}
