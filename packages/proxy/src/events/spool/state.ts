import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { isObject } from '@flagrelay/core';
import { z } from 'zod';
import { readIfExists, replaceFile } from '../disk.ts';
import { spoolVersion } from './record.ts';
import type { Positions } from './storage.ts';

/** What `spool.json` holds besides the format's version. */
export interface State {
  readonly id: string;
  readonly positions: Positions;
}

const stored = z.object({
  id: z.string().regex(/^\w+$/),
  positions: z.record(z.string(), z.int().min(0)),
});

/**
 * Throws for a spool of another version. A missing or damaged file gives no
 * positions, so events may be exported again but none is lost.
 */
export async function readState(folder: string): Promise<State> {
  const value = parsed(await readIfExists(join(folder, 'spool.json')));
  const version = isObject(value) ? value.version : undefined;
  if (typeof version === 'number' && version !== spoolVersion) {
    throw new Error(
      `it has version ${version}, and this relay reads version ${spoolVersion}. Let the relay that wrote it empty it, then delete it`,
    );
  }
  const { data } = stored.safeParse(value);
  return {
    id: data?.id ?? randomBytes(4).toString('hex'),
    positions: new Map(Object.entries(data?.positions ?? {})),
  };
}

export function writeState(
  folder: string,
  { id, positions }: State,
): Promise<void> {
  const value = {
    version: spoolVersion,
    id,
    positions: Object.fromEntries(positions),
  };
  return replaceFile(join(folder, 'spool.json'), `${JSON.stringify(value)}\n`);
}

function parsed(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
