// The parser is borrowed from the user's project. As a dependency it would weigh on production installs,
// and as a peer it would conflict with projects on another version.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type TypeScript from 'typescript';

const PACKAGES = ['typescript', '@typescript/typescript6'];

function isUsable(parser: Partial<typeof TypeScript>): parser is typeof TypeScript {
  // Version 7 has no createProgram, and `module: preserve` came with 5.4.
  return typeof parser.createProgram === 'function' && parser.ModuleKind?.Preserve !== undefined;
}

function findParser(): typeof TypeScript {
  const unusable = new Set<string>();
  for (const from of [join(process.cwd(), 'package.json'), __filename]) {
    for (const name of PACKAGES) {
      try {
        const parser = createRequire(from)(name) as Partial<typeof TypeScript>;
        if (isUsable(parser)) return parser;
        unusable.add(`${name} ${parser.version ?? 'of an unknown version'}`);
      } catch (error) {
        if ((error as { code?: string }).code !== 'MODULE_NOT_FOUND')
          unusable.add(`a ${name} that does not load`);
      }
    }
  }
  throw new Error(
    `migrate needs the parser of TypeScript 5.4 to 6, and found ${[...unusable].join(' and ') || 'none'}. ` +
      'This adds one beside any TypeScript that you have: npm install --no-save @typescript/typescript6',
  );
}

export const ts = findParser();
