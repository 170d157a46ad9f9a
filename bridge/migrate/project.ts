import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import type TS from 'typescript';
import { isHelperFile } from './helper-functions';
import { cached } from './maps';
import { ts } from './parser';
import { isSourceName, readText, sourceFilesIn } from './source-files';

export type Progress = (stage: string, done: number, total: number) => void;

export interface Package {
  folder: string;
  name: string;
  isEsm: boolean;
  dependencies: string[];
}

export interface SkippedFile {
  path: string;
  reason: 'syntax' | 'encoding' | 'unreadable';
  detail: string;
  line: number;
}

const TEST_PATH = /(^|[\\/.])(tests?|specs?|__tests__|__mocks__)[\\/.]/;

export function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

function findUp(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return folder;
  return dirname(folder) === folder ? undefined : findUp(dirname(folder), name);
}

function readPackage(folder: string): Package {
  let manifest: Record<string, unknown> = {};
  try {
    manifest = { ...JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) };
  } catch {
    // Code without a readable package.json is CommonJS, and is named after its folder.
  }
  const { name, type, dependencies, devDependencies, peerDependencies } = manifest;
  return {
    folder,
    name: typeof name === 'string' ? name : basename(folder),
    isEsm: type === 'module',
    dependencies: Object.keys(Object.assign({}, dependencies, devDependencies, peerDependencies)),
  };
}

function readOptions(folder: string): TS.CompilerOptions {
  const path = join(folder, 'tsconfig.json');
  const { config } = ts.readConfigFile(path, ts.sys.readFile);
  // The files are ours to list, so the compiler need not walk the tree.
  const host = { ...ts.sys, readDirectory: (): string[] => [] };
  return ts.parseJsonConfigFileContent(config ?? {}, host, folder, undefined, path).options;
}

/** The chosen files, parsed together with the rest of their packages, through which their spans travel. */
export class Project {
  readonly files: TS.SourceFile[] = [];
  readonly helperFiles: TS.SourceFile[] = [];
  readonly skipped: SkippedFile[] = [];
  /** As the project's own tsconfig.json has them. */
  readonly options: TS.CompilerOptions;
  readonly program: TS.Program;
  private readonly chosen = new Set<string>();
  private readonly own = new Set<TS.SourceFile>();
  private readonly packages = new Map<string, Package>();
  private readonly tests = new Map<TS.SourceFile, boolean>();
  private readonly roots = new Set<string>();

  constructor(paths: string[], progress: Progress) {
    const texts = this.read(this.list(paths));
    const [root] = this.roots;
    this.options = readOptions(findUp(root, 'tsconfig.json') ?? root);
    const options: TS.CompilerOptions = {
      target: ts.ScriptTarget.ES2022,
      // Without a tsconfig.json, nothing asks for the browser's large declarations.
      lib: this.options.target === undefined && !this.options.noLib ? ['lib.es2022.d.ts'] : undefined,
      ...this.options,
      // The most lenient resolution, which follows both `require` and `import`, with or without extensions.
      module: ts.ModuleKind.Preserve,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      moduleDetection: ts.ModuleDetectionKind.Force,
      esModuleInterop: true,
      allowJs: true,
      noEmit: true,
    };
    const host = ts.createCompilerHost(options);
    let parsed = 0;
    host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeInfo;
    host.readFile = (name: string): string | undefined => {
      const text = texts.get(resolve(name));
      if (text !== undefined) progress('Reading', ++parsed, texts.size);
      return text ?? ts.sys.readFile(name);
    };
    this.program = ts.createProgram([...texts.keys()], options, host);
    // This also gives every node its parent.
    this.program.getTypeChecker();
    for (const path of texts.keys()) this.admit(path);
  }

  isChosen(file: TS.SourceFile): boolean {
    return this.chosen.has(resolve(file.fileName));
  }

  owns(node: TS.Node): boolean {
    return this.own.has(node.getSourceFile());
  }

  isTest(node: TS.Node): boolean {
    const file = node.getSourceFile();
    return cached(this.tests, file, (): boolean =>
      TEST_PATH.test(relative(this.packageOf(file).folder, file.fileName)),
    );
  }

  packageOf({ fileName }: { fileName: string }): Package {
    const folder = dirname(resolve(fileName));
    return cached(this.packages, folder, (): Package =>
      existsSync(join(folder, 'package.json')) || this.roots.has(folder) || dirname(folder) === folder
        ? readPackage(folder)
        : this.packageOf({ fileName: folder }),
    );
  }

  private list(paths: string[]): Set<string> {
    const listings = new Map<string, string[]>();
    const filesIn = (folder: string): string[] =>
      cached(listings, folder, (): string[] =>
        sourceFilesIn(folder, (path: string, { message }): void => {
          if (paths.some((given: string): boolean => isInside(resolve(given), path)))
            this.skip(path, 'unreadable', message);
        }),
      );
    for (const given of paths) {
      if (!existsSync(given)) throw new Error(`There is no file or folder '${given}'`);
      const path = realpathSync(given);
      const isFolder = statSync(path).isDirectory();
      if (!isFolder && !isSourceName(path)) throw new Error(`'${given}' is not JavaScript or TypeScript`);
      for (const file of isFolder ? filesIn(path) : [path]) this.chosen.add(file);
      const folder = isFolder ? path : dirname(path);
      this.roots.add(
        findUp(folder, 'package.json') ?? (isInside(process.cwd(), path) ? process.cwd() : folder),
      );
    }
    return new Set([...this.chosen, ...[...this.roots].flatMap(filesIn)].sort());
  }

  private read(paths: Set<string>): Map<string, string> {
    const texts = new Map<string, string>();
    for (const path of paths) {
      try {
        const text = readText(path);
        if (text !== undefined) texts.set(path, text);
        else if (this.chosen.has(path)) this.skip(path, 'encoding', '');
      } catch (error) {
        if (this.chosen.has(path)) this.skip(path, 'unreadable', (error as Error).message);
      }
    }
    return texts;
  }

  private admit(path: string): void {
    const file = this.program.getSourceFile(path);
    if (file === undefined) return;
    const [error] = this.program.getSyntacticDiagnostics(file);
    if (error !== undefined) {
      const line = file.getLineAndCharacterOfPosition(error.start).line + 1;
      if (this.chosen.has(path))
        this.skip(path, 'syntax', ts.flattenDiagnosticMessageText(error.messageText, ' '), line);
    } else if (isHelperFile(file.text)) {
      this.helperFiles.push(file);
    } else {
      this.files.push(file);
      this.own.add(file);
    }
  }

  private skip(path: string, reason: SkippedFile['reason'], detail: string, line = 1): void {
    if (!this.skipped.some((file: SkippedFile): boolean => file.path === path))
      this.skipped.push({ path, reason, detail, line });
  }
}
