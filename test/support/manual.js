const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT } = require('./tracers');

/** The code blocks under a heading of a page, up to the next heading. A first line `// NAME` names a file. */
function blocksOf(page, heading) {
  const sections = readFileSync(join(ROOT, page), 'utf8').split(/^#+ /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  assert.ok(section, `${page} has no heading "${heading}"`);
  return [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, code]) => ({
    language,
    code,
    file: /^\/\/ (\S+)\n/.exec(code)?.[1],
  }));
}

const recipe = (heading) => blocksOf('docs/recipes.md', heading);

/** Writes the files that the recipes name, the page's own tracing.js first. */
function writeRecipes(folder, ...headings) {
  for (const { file, code } of ['Recipes', ...headings].flatMap(recipe))
    if (file) writeFileSync(join(folder, file), code);
}

/** The variables that a recipe gives a container. */
function containerVariables(heading) {
  const [{ code }] = recipe(heading);
  const entries = [...code.matchAll(/\{ name: (\w+), value: '?(.*?)'? \}/g)].map(([, ...entry]) => entry);
  assert.equal(entries.length, code.match(/^ *- /gm).length);
  return Object.fromEntries(entries);
}

module.exports = { blocksOf, containerVariables, recipe, writeRecipes };
