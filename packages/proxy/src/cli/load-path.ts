import type { FormatName } from '@flagrelay/core';
import { parseContent, readContent } from '../documents/read.ts';
import {
  defaultDocumentLimits,
  type DocumentLimits,
} from '../documents/syntax.ts';
import type { CompiledSnapshot } from '../environments/snapshot.ts';
import { completeEmptyConfig } from '../sources/file/empty.ts';
import { compileSnapshot } from '../sync/compile.ts';

/** Compiles a flag file or folder. Throws `InputError`. */
export async function loadPath(
  path: string,
  format: FormatName | undefined,
  limits: DocumentLimits = defaultDocumentLimits,
): Promise<CompiledSnapshot> {
  const content = await readContent(path, limits);
  const parsed = await parseContent(content, limits, format);
  return compileSnapshot(completeEmptyConfig(parsed, format), { format });
}
