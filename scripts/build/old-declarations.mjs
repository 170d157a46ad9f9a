// Rewrites declarations for TypeScript 3.8 to 4.6, which package.json's `typesVersions` sends to the copy.
// downlevel-dts does this too, but it depends on the compiler's nightly build, and keeps OTel's imports.
import ts from 'typescript';

const { factory, SyntaxKind } = ts;
const keyword = factory.createKeywordTypeNode;

/** OTel's own declarations need a newer compiler, so its names are taken from a module without any. */
const isOtel = (node) => ts.isStringLiteral(node) && node.text.startsWith('@opentelemetry/');

function unnamed({ dotDotDotToken, questionToken, type }) {
  if (dotDotDotToken) return factory.createRestTypeNode(type);
  return questionToken ? factory.createOptionalTypeNode(type) : type;
}

/** The nearest form that 3.8 can parse. The install tests compile every file with it. */
function downlevel(node, emptyModule) {
  if (isOtel(node)) return factory.createStringLiteral(emptyModule);
  if (ts.isImportSpecifier(node))
    return factory.updateImportSpecifier(node, false, node.propertyName, node.name);
  if (ts.isExportSpecifier(node))
    return factory.updateExportSpecifier(node, false, node.propertyName, node.name);
  if (ts.isNamedTupleMember(node)) return unnamed(node);
  if (ts.isTemplateLiteralTypeNode(node)) return keyword(SyntaxKind.StringKeyword);
  if (ts.isMappedTypeNode(node) && node.nameType) return keyword(SyntaxKind.AnyKeyword);
  if (ts.isConstructorTypeNode(node))
    return factory.updateConstructorTypeNode(
      node,
      undefined,
      node.typeParameters,
      node.parameters,
      node.type,
    );
  if (ts.isTypeParameterDeclaration(node))
    return factory.updateTypeParameterDeclaration(node, undefined, node.name, node.constraint, node.default);
  return node;
}

export function forOldTypeScript(declarations, emptyModule) {
  const source = ts.createSourceFile('source.d.ts', declarations, ts.ScriptTarget.Latest);
  const transformer = (context) =>
    function visit(node) {
      return downlevel(ts.visitEachChild(node, visit, context), emptyModule);
    };
  const [result] = ts.transform(source, [transformer]).transformed;
  // Unchecked, a name that the project lacks (OTel's, a newer Node's or a newer library's) is simply `any`.
  return `// @ts-nocheck\n${ts.createPrinter().printFile(result)}`.trimEnd();
}
