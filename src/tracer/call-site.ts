import { sep } from 'node:path';

/** `file:line` of the code that called into this package. */
export function callSite(): string | undefined {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', 20);
  const stack = String(new Error().stack);
  Reflect.set(Error, 'stackTraceLimit', limit);
  const sites = [...stack.matchAll(/^\s+at (?:.*? \()?(?:file:\/\/)?(.+:\d+):\d+\)?$/gm)].map(
    (match: RegExpMatchArray): string => match[1],
  );
  // The first frame is this file. In a bundle every frame is, and then only the position can tell.
  const library = /^(.*[\\/])src[\\/]tracer[\\/]call-site\.js:/.exec(sites[0] ?? '')?.[1];
  if (library === undefined) return sites[5];
  const isCaller = (site: string): boolean =>
    !site.startsWith(library) &&
    !site.startsWith('node:') &&
    !site.includes(`${sep}opentracing${sep}lib${sep}`);
  return sites.find(isCaller);
}
