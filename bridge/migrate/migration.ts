// One run: from the project's files to their new texts and the findings.
import { resolve } from 'node:path';
import type TS from 'typescript';
import { Facts } from './analysis/facts';
import { API_MODULE, libraryOfFile } from './analysis/libraries';
import { HelperFiles, type NewText } from './helper-files';
import { Imports } from './imports';
import { ts } from './parser';
import { activatesSpans, Plan } from './plan';
import { type Progress, Project } from './project';
import type { Note, Reason } from './reasons';
import type { Site } from './rewrites/site';
import { isTypeScript } from './syntax';
import { Editor } from './text/editor';
import type { Printer } from './text/printer';
import { UnusedCode } from './unused-code';

export interface Finding {
  path: string;
  line: number;
  column: number;
  reason: Reason | Note;
  /** The code, or the parser's message. */
  detail: string;
}

export interface Migration {
  changes: NewText[];
  findings: Finding[];
  files: number;
  rewrittenCalls: number;
  leftCalls: number;
  activatesSpans: boolean;
  callsRegister: boolean;
  lacksApi: boolean;
}

function findingAt({ at }: Site, reason: Reason | Note): Finding {
  const file = at.getSourceFile();
  const { line, character } = file.getLineAndCharacterOfPosition(at.getStart());
  const whole = ts.isPropertyAccessExpression(at.parent) && at.parent.name === at ? at.parent : at;
  const detail = whole.getText().replace(/\s+/g, ' ');
  return {
    path: resolve(file.fileName),
    line: line + 1,
    column: character + 1,
    reason,
    detail: detail.length > 60 ? `…${detail.slice(-59)}` : detail,
  };
}

function rewriteFile(plan: Plan, helpers: HelperFiles, file: TS.SourceFile, sites: Site[]): Printer {
  const editor = new Editor(file);
  for (const { outcome } of sites) if (typeof outcome === 'function') outcome(editor);
  const unused = new UnusedCode(plan.facts, editor);
  const printed = unused.remove();
  const imports = new Imports(plan.facts, editor, printed, unused.removed);
  helpers.need(
    file,
    imports.add((): string => helpers.moduleFor(file), plan.keepsBaggage),
  );
  editor.rescueComments(printed);
  return editor.print(imports.spell);
}

/** A fault of ours costs one file, and never leaves that one broken. */
function rewriteSafely(
  plan: Plan,
  helpers: HelperFiles,
  file: TS.SourceFile,
  sites: Site[],
): Printer | Error {
  try {
    const printed = rewriteFile(plan, helpers, file, sites);
    const parsed = ts.createSourceFile(file.fileName, printed.text, ts.ScriptTarget.Latest);
    const { parseDiagnostics = [] } = parsed as { parseDiagnostics?: unknown[] };
    return parseDiagnostics.length === 0 ? printed : new Error('The new text does not parse');
  } catch (error) {
    return error as Error;
  }
}

/** Whether an installed package hands out or takes OpenTracing's types. */
function hasOpenTracingLibrary({ program }: Project): boolean {
  const isLibrary = (file: TS.SourceFile): boolean =>
    program.isSourceFileFromExternalLibrary(file) && !libraryOfFile(file.fileName);
  return program
    .getSourceFiles()
    .some((file: TS.SourceFile): boolean => isLibrary(file) && /['"]opentracing['"]/.test(file.text));
}

export function planMigration(paths: string[], activate: boolean | undefined, progress: Progress): Migration {
  const project = new Project(paths, progress);
  const facts = new Facts(project);
  const activates = activate ?? activatesSpans(facts);
  const plan = new Plan(facts, activates);
  const helpers = new HelperFiles(facts, [...plan.sites.keys()]);
  const chosen = project.files.filter((file: TS.SourceFile): boolean => project.isChosen(file));
  const result: Migration = {
    changes: [],
    findings: project.skipped.map((file) => ({ ...file, column: 1 })),
    files: chosen.length + project.skipped.length,
    rewrittenCalls: 0,
    leftCalls: 0,
    activatesSpans: activates,
    callsRegister:
      plan.tracers.registered.size > 0 ||
      [...facts.index.modules].some((name: string): boolean =>
        /(jaeger-client|bridge)\/register$/.test(name),
      ),
    lacksApi: false,
  };
  const mixesWithOld = (site: Site): boolean =>
    isTypeScript(site.at) &&
    site.outcome !== 'tracer-setup' &&
    !/(^|\.)I?(Tracer|globalTracer|initGlobalTracer)$/.test(site.at.getText());
  let isMixed = [...plan.sites].some(
    ([file, sites]): boolean => !project.isChosen(file) && sites.some(mixesWithOld),
  );
  const typed = new Map<string, TS.SourceFile>();
  chosen.forEach((file: TS.SourceFile, i: number): void => {
    progress('Rewriting', i + 1, chosen.length);
    const sites = plan.sites.get(file) ?? [];
    const printed = sites.some(({ outcome }): boolean => typeof outcome === 'function')
      ? rewriteSafely(plan, helpers, file, sites)
      : undefined;
    if (printed instanceof Error) {
      result.leftCalls += sites.filter(({ isCall }): boolean => isCall).length;
      result.findings.push({ ...findingAt(sites[0], 'failed-rewrite'), detail: printed.message });
      isMixed ||= isTypeScript(file);
      return;
    }
    for (const site of sites) {
      const left =
        typeof site.outcome === 'string' && printed?.keeps(site.at) !== false ? site.outcome : undefined;
      if (site.isCall) result[left ? 'leftCalls' : 'rewrittenCalls']++;
      const reason = left ?? site.note;
      if (reason) result.findings.push(findingAt(site, reason));
      isMixed ||= left !== undefined && mixesWithOld(site);
    }
    if (printed === undefined) return;
    result.changes.push({ path: resolve(file.fileName), before: file.text, parts: printed.parts });
    const { folder, dependencies } = project.packageOf(file);
    result.lacksApi ||= !dependencies.includes(API_MODULE);
    if (isTypeScript(file)) typed.set(folder, file);
  });
  // The helper files come first, so that a run that is cut short leaves no import without its file.
  const mixedTypes = typed.size > 0 && (isMixed || hasOpenTracingLibrary(project)) ? [...typed.values()] : [];
  result.changes = [
    ...helpers.texts(),
    ...mixedTypes.flatMap((file: TS.SourceFile): NewText[] => helpers.mixedTypesFor(file)),
    ...result.changes,
  ];
  result.findings.sort((a: Finding, b: Finding): number =>
    a.path === b.path ? a.line - b.line || a.column - b.column : a.path < b.path ? -1 : 1,
  );
  return result;
}
