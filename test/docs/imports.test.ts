import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { root } from '../support/process.ts';

/** Each source file with the files that it imports, for their types too. */
function readImports(folder: string): Map<string, string[]> {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => /(?<!\.test)\.tsx?$/.test(name))
    .map((name) => join(folder, name));
  return new Map(
    files.map((file) => [
      file,
      ts
        .preProcessFile(readFileSync(file, 'utf8'))
        .importedFiles.map(({ fileName }) => join(dirname(file), fileName)),
    ]),
  );
}

function findCycles(imports: Map<string, string[]>): string[] {
  const cycles: string[] = [];
  const visited = new Set<string>();
  function visit(file: string, path: string[]): void {
    if (path.includes(file)) {
      const cycle = [...path.slice(path.indexOf(file)), file];
      cycles.push(cycle.map((step) => relative(root, step)).join(' > '));
    }
    if (visited.has(file)) return;
    visited.add(file);
    for (const next of imports.get(file) ?? []) visit(next, [...path, file]);
  }
  for (const file of imports.keys()) visit(file, []);
  return cycles;
}

it.each(readdirSync(join(root, 'packages')))(
  '%s has no import cycle',
  (name) => {
    const imports = readImports(join(root, 'packages', name, 'src'));
    expect([...imports.values()].flat().some((file) => imports.has(file))).toBe(
      true,
    );
    expect(findCycles(imports)).toEqual([]);
  },
);
