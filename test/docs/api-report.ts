// Prints what a package's built types offer. Comments are left out, so that a
// report changes only when a caller could notice.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

type Target = string | { import: string };

const printer = ts.createPrinter({ removeComments: true });

/** The Markdown report of the package in `folder`. */
export function apiReport(folder: string): string {
  const manifest: { name: string; exports: Record<string, Target> } =
    JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const entries = Object.entries(manifest.exports).map(([path, target]) => ({
    name: manifest.name + path.slice(1),
    file: join(
      folder,
      typeof target === 'string' ? target : target.import,
    ).replace(/\.js$/, '.d.ts'),
  }));
  const program = ts.createProgram(
    entries.map(({ file }) => file).filter((file) => file.endsWith('.d.ts')),
    { module: ts.ModuleKind.NodeNext, types: [], noLib: true },
  );
  const printed = new Set<ts.Symbol>();
  const sections = entries.map(({ name, file }) => {
    if (file.endsWith('.json')) return `## ${name}\n\nA JSON file.`;
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} is missing. Build first.`);
    return `## ${name}\n\n${describeEntry(source, program.getTypeChecker(), printed)}`;
  });
  const introduction =
    '`npm run docs` writes this from the built types. See [Compatibility](../../docs/compatibility.md) before you change or remove a line.';
  return ['# API report', introduction, ...sections].join('\n\n');
}

function describeEntry(
  source: ts.SourceFile,
  checker: ts.TypeChecker,
  printed: Set<ts.Symbol>,
): string {
  const exports = checker
    .getExportsOfModule(checker.getSymbolAtLocation(source)!)
    .sort((left, right) => left.name.localeCompare(right.name, 'en'));
  const isAllInternal = /@packageDocumentation[\s*]+@internal/.test(
    source.text,
  );
  const hidden = exports.filter(
    (symbol) => isAllInternal || symbol.declarations?.some(isInternal),
  );
  const shown = exports.filter((symbol) => !hidden.includes(symbol));
  const resolve = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias
      ? checker.getAliasedSymbol(symbol)
      : symbol;
  const constructible = shown
    .filter((symbol) => !isTypeOnly(symbol))
    .map(resolve);

  // It grows meanwhile: a type that an export mentions is public too.
  const reached = new Set(shown.map(resolve));
  const follow = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && !printed.has(resolve(symbol))) reached.add(resolve(symbol));
    ts.forEachChild(node, follow);
  };
  const declarations: string[] = [];
  for (const symbol of reached) {
    printed.add(symbol);
    for (const statement of statementsOf(symbol)) {
      const names = namesOf(statement, checker);
      if (names) {
        declarations.push(`type ${symbol.name} = ${names.join(' | ')};`);
        continue;
      }
      const visible = publicPartOf(statement, constructible.includes(symbol));
      ts.forEachChild(visible, follow);
      const text = printer.printNode(
        ts.EmitHint.Unspecified,
        visible,
        statement.getSourceFile(),
      );
      declarations.push(text.replace(/^(export )?(declare )?/, ''));
    }
  }

  const list = (symbols: ts.Symbol[]): string =>
    symbols
      .map((symbol) => `\`${isTypeOnly(symbol) ? 'type ' : ''}${symbol.name}\``)
      .join(', ');
  return [
    shown.length > 0 && `Exports: ${list(shown)}.`,
    hidden.length > 0 &&
      `Internal, so any release may change them: ${list(hidden)}.`,
    declarations.length > 0 && `\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\``,
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** The top-level declarations of a symbol, if they are Flagrelay's. */
function statementsOf({ declarations = [] }: ts.Symbol): ts.Node[] {
  return declarations
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter(
      ({ parent }) =>
        parent &&
        ts.isSourceFile(parent) &&
        !parent.fileName.includes('/node_modules/'),
    );
}

/** What a `keyof` alias comes to. The table behind it is not public. */
function namesOf(node: ts.Node, checker: ts.TypeChecker): string[] | undefined {
  if (!ts.isTypeAliasDeclaration(node) || !ts.isTypeOperatorNode(node.type))
    return undefined;
  const type = checker.getTypeAtLocation(node.name);
  return type.isUnion()
    ? type.types.map((each) => checker.typeToString(each)).sort()
    : undefined;
}

function publicPartOf(node: ts.Node, isConstructible: boolean): ts.Node {
  if (!ts.isClassDeclaration(node)) return node;
  const members = node.members.filter(
    (member) =>
      !isInternal(member) &&
      !(member.name && ts.isPrivateIdentifier(member.name)) &&
      (isConstructible || !ts.isConstructorDeclaration(member)),
  );
  const { modifiers, name, typeParameters, heritageClauses } = node;
  return ts.factory.updateClassDeclaration(
    node,
    modifiers,
    name,
    typeParameters,
    heritageClauses,
    members,
  );
}

function isInternal(node: ts.Node): boolean {
  const tagged = ts.isExportSpecifier(node) ? node.parent.parent : node;
  return ts
    .getJSDocTags(tagged)
    .some(({ tagName }) => tagName.text === 'internal');
}

function isTypeOnly({ declarations = [] }: ts.Symbol): boolean {
  return declarations.some(ts.isTypeOnlyImportOrExportDeclaration);
}
