// Makes a program of a TypeScript or JavaScript block of the manual.
import { join } from 'node:path';
import ts from 'typescript';
import { root } from '../support/process.ts';

export interface Snippet {
  place: string;
  language: string;
  code: string;
}

export const isScript = ({ language }: Snippet) =>
  /^([cm]?[jt]s|[jt]sx|javascript|typescript)$/.test(language);

export const isForBrowsers = ({ code }: Snippet) =>
  /@flagrelay\/web-provider|@openfeature\/(web|react)-sdk/.test(code);

/** It belongs in a `.d.ts` file, and has nothing to run. */
export const isDeclaration = ({ code }: Snippet) => /^declare /m.test(code);

export function extensionOf({ language }: Snippet) {
  const extension = /ts|type/.test(language) ? 'ts' : 'js';
  return language.endsWith('x') ? `${extension}x` : extension;
}

/**
 * The snippet after one line, which imports what it uses of `scope` and does
 * not declare. That line stands for the fence, so line numbers carry over.
 */
export function withScope({ code }: Snippet, scope: string, path: string) {
  const names = [...scope.matchAll(/^export const (\w+)/gm)]
    .map(([, name]) => name)
    .filter((name) => new RegExp(`(?<![\\w./-])${name}\\b(?!:)`).test(code))
    .filter((name) => !new RegExp(`(const|let) ${name}\\b`).test(code));
  const first = `import { ${names.join(', ')} } from ${JSON.stringify(path)};`;
  return `${names.length > 0 ? first : 'export {};'}\n${code}`;
}

/** A line such as `expression; // 'v1'` throws if it gives anything else. */
export function withResultsChecked(source: string) {
  return source.replace(
    /^(?!const |let )(\S.*); \/\/ (true|false|-?[\d.]+|'[^']*')$/gm,
    (_, expression, result) =>
      `{ const actual = ${expression}; if (actual !== ${result}) throw new Error('Got ' + actual); }`,
  );
}

/** Every address in the source becomes that of the relay. */
export function withAddresses(source: string, url: string, grpcPort: number) {
  return source
    .replace(/https?:\/\/[\w.:-]+/g, url)
    .replace(/host: '[^']*'/g, "host: '127.0.0.1'")
    .replace(/port: \d+/g, `port: ${grpcPort}`);
}

const parsed = new Map<string, ts.SourceFile | undefined>();

/**
 * What strict TypeScript says of `files`, as `place: message`. Each call has a
 * program of its own, since a declaration changes a module for the whole of one.
 */
export function typeErrors(snippet: Snippet, files: string[]) {
  const inBrowser = isForBrowsers(snippet);
  const options: ts.CompilerOptions = {
    strict: true,
    checkJs: true,
    allowJs: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    module: ts.ModuleKind.NodeNext,
    jsx: ts.JsxEmit.ReactJSX,
    lib: ['lib.es2023.d.ts', ...(inBrowser ? ['lib.dom.d.ts'] : [])],
    types: inBrowser ? [] : ['node'],
    typeRoots: [join(root, 'node_modules/@types')],
  };
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (name, ...rest) => {
    if (!parsed.has(name)) parsed.set(name, getSourceFile(name, ...rest));
    return parsed.get(name);
  };
  const program = ts.createProgram(files, options, host);
  const [page, fence] = snippet.place.split(':');
  return files
    .map((name) => program.getSourceFile(name)!)
    .flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ])
    .map(({ file, start = 0, messageText }) => {
      const { line } = file!.getLineAndCharacterOfPosition(start);
      const place =
        file!.fileName === files[0]
          ? `${page}:${Number(fence) + line}`
          : file!.fileName;
      return `${place}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
}
