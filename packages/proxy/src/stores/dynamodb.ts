// A value that fits is one item, as in ConfigCat Proxy. A larger one is gzipped
// and cut into chunks, and the key's own item, the head, says where they are.
// Nothing can be deleted, so chunks take turns between two slots.
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { CacheOptions } from '../options/cache.ts';
import { withDeadline } from './deadline.ts';
import { Table, type Condition, type Item } from './dynamodb-table.ts';
import { unreadable, type Store } from './store.ts';

/** An item holds 400 KiB, with its key and the names of its attributes. */
const itemBytes = 396 * 1024;
const layout = '1';
const maxUnzippedBytes = 2 ** 29;

export function openDynamodb(
  options: CacheOptions['dynamodb'],
  timeoutMs: number,
): Store {
  const table = new Table(options);
  return {
    async read(key) {
      const { head, bytes } = await withDeadline(timeoutMs, (signal) =>
        read({ table, key, signal }),
      );
      return {
        bytes,
        replace: (next) =>
          withDeadline(timeoutMs, (signal) =>
            write({ table, key, signal }, head, next),
          ),
      };
    },

    now: () => Promise.resolve(table.now()),

    close() {
      table.close();
      return Promise.resolve();
    },
  };
}

interface Call {
  readonly table: Table;
  readonly key: string;
  readonly signal: AbortSignal;
}

async function read(call: Call): Promise<{ head?: Item; bytes?: Buffer }> {
  const { table, key, signal } = call;
  let head = await table.get(key, signal);
  while (head?.layout) {
    const bytes = await readChunks(call, head);
    if (bytes) return { head, bytes };
    // Either later writers have used the slot again, or it is damaged.
    const before = head;
    head = await table.get(key, signal);
    if (head?.layout && head.written?.N === before.written?.N) {
      return { head, bytes: unreadable };
    }
  }
  const payload = head?.payload;
  const bytes = payload && (payload.B ? Buffer.from(payload.B) : unreadable);
  return { head, bytes };
}

async function readChunks(
  { table, key, signal }: Call,
  head: Item,
): Promise<Buffer | undefined> {
  if (head.layout?.N !== layout) return undefined;
  const parts: Uint8Array[] = [];
  for (let index = 0; index < Number(head.chunks?.N); index++) {
    const chunk = await table.get(chunkKey(key, head.slot?.N, index), signal);
    const part = chunk?.payload?.B;
    if (!part || chunk.revision?.N !== head.written?.N) return undefined;
    parts.push(part);
  }
  return promisify(gunzip)(Buffer.concat(parts), {
    maxOutputLength: maxUnzippedBytes,
  }).catch(() => undefined);
}

async function write(
  call: Call,
  head: Item | undefined,
  bytes: Buffer,
): Promise<boolean> {
  if (bytes.length > itemBytes) return writeChunks(call, head, bytes);
  const { table, key, signal } = call;
  const item = { key: { S: key }, payload: { B: bytes } };
  const revision = revisionAfter(head);
  return table.put({ ...item, revision }, unchanged(head), signal);
}

/**
 * A writer first claims the head with a new revision. That shuts out earlier
 * writers: they can neither finish nor overwrite a chunk of a later revision.
 */
async function writeChunks(
  { table, key, signal }: Call,
  head: Item | undefined,
  bytes: Buffer,
): Promise<boolean> {
  const zipped = await promisify(gzip)(bytes);
  const slot = head?.slot?.N === '0' ? '1' : '0';
  // Chunks outlive a head that someone has deleted.
  const leftover = await table.get(chunkKey(key, slot, 0), signal);
  const revision = revisionAfter(head, leftover);
  const claim = { ...head, key: { S: key }, revision };
  if (!(await table.put(claim, unchanged(head), signal))) return false;

  const notLater = {
    expression: 'attribute_not_exists(#revision) OR #revision <= :revision',
    values: { ':revision': revision },
  };
  const count = Math.ceil(zipped.length / itemBytes);
  for (let index = 0; index < count; index++) {
    const chunk = {
      key: { S: chunkKey(key, slot, index) },
      payload: { B: zipped.subarray(index * itemBytes).subarray(0, itemBytes) },
      revision,
    };
    if (!(await table.put(chunk, notLater, signal))) return false;
  }
  const next = {
    key: { S: key },
    layout: { N: layout },
    slot: { N: slot },
    chunks: { N: String(count) },
    written: revision,
    revision: revisionAfter(claim),
  };
  return table.put(next, unchanged(claim), signal);
}

function chunkKey(
  key: string,
  slot: string | undefined,
  index: number,
): string {
  return `${key}#${slot ?? ''}#${index}`;
}

/** The clock keeps a revision from coming again after a deletion. */
function revisionAfter(...items: (Item | undefined)[]): { N: string } {
  const earlier = items.map((item) => Number(item?.revision?.N ?? 0) + 1);
  return { N: String(Math.max(Date.now(), ...earlier)) };
}

/** ConfigCat Proxy writes no revision, so its items are known by their payload. */
function unchanged(head: Item | undefined): Condition {
  const { revision, payload } = head ?? {};
  if (revision) {
    return {
      expression: '#revision = :revision',
      values: { ':revision': revision },
    };
  }
  const foreign = 'attribute_not_exists(#revision) AND';
  return payload
    ? {
        expression: `${foreign} #payload = :payload`,
        values: { ':payload': payload },
      }
    : { expression: `${foreign} attribute_not_exists(#payload)` };
}
