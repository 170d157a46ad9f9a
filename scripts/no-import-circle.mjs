// An ESLint rule. Those of the import plugins pass over `import type`, and a circle of types binds files as tightly.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import typescript from 'typescript';

const imports = new Map();
const fileOf = (from, specifier) => `${resolve(dirname(from), specifier)}.ts`;

function importsOf(file) {
  if (!imports.has(file)) {
    const { importedFiles } = typescript.preProcessFile(readFileSync(file, 'utf8'), true, true);
    const local = importedFiles.map(({ fileName }) => fileName).filter((name) => name.startsWith('.'));
    imports.set(file, local.map((name) => fileOf(file, name)).filter(existsSync));
  }
  return imports.get(file);
}

/** The shortest chain of imports from one file to another. */
function chain(start, end) {
  const chains = new Map([[start, [start]]]);
  for (const [file, soFar] of chains) {
    if (file === end) return soFar;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...soFar, next]);
  }
}

export const noImportCircle = {
  create: (context) => ({
    'ImportDeclaration, ExportNamedDeclaration[source], ExportAllDeclaration'(node) {
      const { filename, cwd } = context;
      const file = fileOf(filename, node.source.value);
      const circle = node.source.value.startsWith('.') && existsSync(file) && chain(file, filename);
      if (circle)
        context.report({
          node,
          message: `Import circle: ${circle.map((step) => relative(cwd, step)).join(' → ')}`,
        });
    },
  }),
};
