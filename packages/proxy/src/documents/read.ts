import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative } from 'node:path';
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import type { FormatName } from '@flagrelay/core';
import { getErrorCode, getErrorMessage } from '../errors.ts';
import { memoize } from '../memoize.ts';
import { joinCloudbeesFolder } from './cloudbees-folder.ts';
import { checkHeapLimit } from './heap-limit.ts';
import { InputError } from './input-error.ts';
import { interpretFile, interpretFolder } from './interpret/interpret.ts';
import { parseDraftAsync } from './parse-async.ts';
import type { ParseCache } from './parse-cache.ts';
import {
  extensions,
  findSyntaxByName,
  type Draft,
  type Parsed,
  type RawFile,
} from './parse.ts';
import { refuseSlips } from './slips.ts';
import type { DocumentLimits } from './syntax.ts';

/** What was found at a path. */
export interface Content {
  readonly name: string;
  readonly isFolder: boolean;
  readonly files: readonly RawFile[];
}

const causes = new Map([
  ['ENOENT', 'there is no such file or folder.'],
  ['ENOTDIR', 'there is no such file or folder.'],
  ['EACCES', 'permission to read this is denied.'],
  ['ELOOP', 'its symbolic links form a loop.'],
]);

/** Reads a file, or the documents in a folder. Throws `InputError`. */
export async function readContent(
  path: string,
  limits: DocumentLimits,
): Promise<Content> {
  const name = displayName(path);
  let current = name;
  try {
    const isFolder = (await stat(path)).isDirectory();
    const paths = isFolder ? (await walk(path)).files : [path];
    const files: RawFile[] = [];
    let total = 0;
    for (const file of paths) {
      current = displayName(file);
      const stats = await stat(file);
      if (!stats.isFile()) throw new Error('this is not a regular file.');
      if ((total += stats.size) > limits.document_bytes) {
        throw new Error(
          `the document is over ${limits.document_bytes} bytes (limits.document_bytes).`,
        );
      }
      files.push({ name: current, bytes: await readFile(file) });
    }
    return { name, isFolder, files };
  } catch (error) {
    const message =
      causes.get(getErrorCode(error) ?? '') ?? getErrorMessage(error);
    throw new InputError({ file: current, message });
  }
}

/** Turns what `readContent` found into one JSON value. Throws `InputError`. */
export async function parseContent(
  { name, isFolder, files }: Content,
  limits: DocumentLimits,
  format?: FormatName,
  cache?: ParseCache,
): Promise<Parsed> {
  const [first] = files;
  if (first && !isFolder) {
    const draft = await (cache?.parseDraft(first, limits) ??
      parseDraftAsync(first, limits));
    return interpretFile(draft, format, limits);
  }
  // Files that each fit may not fit together.
  checkHeapLimit(Buffer.concat(files.map(({ bytes }) => bytes)));
  const parse = memoize(async (file: RawFile) => {
    // Many small files would block the event loop as long as a large one.
    await yieldToEvents();
    return parseDraftAsync(file, limits);
  });
  const cloudbees = await joinCloudbeesFolder(name, files, async (file) =>
    refuseSlips(await parse(file)),
  );
  if (cloudbees) return cloudbees;
  const drafts: Draft[] = [];
  for (const file of files) drafts.push(await parse(file));
  if (first) return interpretFolder(name, drafts, format, limits);
  throw new InputError({
    file: name,
    message: `this folder has no file that ends in ${extensions.join(', ')}.`,
  });
}

/**
 * The documents and folders under `root`, in order of name. Hidden entries are
 * left out, which covers `.git`, editors' files and Kubernetes' `..data`.
 */
export async function walk(
  root: string,
): Promise<{ files: string[]; folders: string[] }> {
  const files: string[] = [];
  const folders = [root];
  const seen = new Set([await realpath(root)]);
  for (const folder of folders) {
    for (const entry of (await readdir(folder)).sort()) {
      if (entry.startsWith('.') || entry === 'node_modules') continue;
      const path = join(folder, entry);
      const stats = await stat(path).catch(() => undefined);
      if (stats?.isDirectory()) {
        const target = await realpath(path);
        if (!seen.has(target)) folders.push(path);
        seen.add(target);
      } else if (findSyntaxByName(entry)) {
        files.push(path);
      }
    }
  }
  return { files, folders };
}

/** The path as messages show it: relative, if it is in the working directory. */
export function displayName(path: string): string {
  const short = isAbsolute(path) ? relative('', path) : path;
  return short === '' || short.startsWith('..') ? path : short;
}
