// What every exporter promises. A new type needs a receiver here.
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { launchRedis } from '../../../../../test/support/redis.ts';
import {
  startUpstream,
  temporaryFolder,
} from '../../../../../test/support/relay.ts';
import {
  describeWith,
  findProgram,
} from '../../../../../test/support/requirements.ts';
import { cacheSchema } from '../../options/cache.ts';
import { Outbound } from '../../outbound/outbound.ts';
import { Batch } from '../lines.ts';
import { PermanentExportError } from './exporter.ts';
import {
  buildExporterIdentity,
  exporterSchema,
  exporterTypes,
  findExporterDescriptor,
} from './table.ts';

interface Receiver {
  options?: object;
  log?: { write(line: string): void };
  /** The events that it has, in order. */
  read(): unknown[] | Promise<unknown[]>;
  /** All that it has, as it was written. */
  readRaw?(): string | Promise<string>;
  /** Starts an outage, and returns what ends it. */
  fail?(): unknown;
}

const receivers: Record<string, () => Promise<Receiver>> = {
  async file() {
    const folder = temporaryFolder();
    const path = join(folder.path, 'out');
    mkdirSync(path);
    const readRaw = () =>
      readdirSync(path)
        .map((name) => readFileSync(join(path, name)))
        .join('');
    return {
      options: { path },
      readRaw,
      read: () =>
        readRaw()
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line)),
      fail() {
        rmSync(path, { recursive: true });
        folder.write('out', 'not a folder');
        return () => rmSync(path);
      },
    };
  },
  async webhook() {
    const bodies: string[] = [];
    let status = 200;
    const { url } = await startUpstream((_, response, body) => {
      if (status === 200) bodies.push(body.toString());
      response.writeHead(status).end();
    });
    return {
      options: { url },
      readRaw: () => bodies.join(),
      read: () => bodies.flatMap((body) => JSON.parse(body).events),
      fail() {
        status = 500;
        return () => (status = 200);
      },
    };
  },
  async redis() {
    const redis = await launchRedis();
    onTestFinished(redis.dispose);
    const texts = async () =>
      (await redis.command('XRANGE', 'events', '-', '+')).map(
        ([, [, json]]) => json,
      );
    return {
      options: { stream: 'events', connection: { addresses: [redis.address] } },
      readRaw: async () => (await texts()).join(),
      read: async () => (await texts()).map((json) => JSON.parse(json)),
      async fail() {
        await redis.command('CONFIG', 'SET', 'maxmemory', 1);
        return () => redis.command('CONFIG', 'SET', 'maxmemory', 0);
      },
    };
  },
  async log() {
    const lines: string[] = [];
    return {
      log: { write: (line) => void lines.push(line) },
      read: () => lines.flatMap((line) => JSON.parse(line).event ?? []),
    };
  },
};

const needs = { redis: { 'redis-server': findProgram('redis-server') } };
const { signal } = new AbortController();
const events = [
  { key: 'a', id: '1', userKey: 'Åse 🙂\u2028' },
  { key: 'b', id: '2', value: { lines: 'one\ntwo', '"': [null] } },
  { key: 'c', id: '3', value: 'x'.repeat(100_000) },
];
const toBatch = (some: object[]) =>
  Batch.fromTexts(some.map((event) => JSON.stringify(event)));

async function open(type: string) {
  const receiver = await receivers[type]();
  const options = exporterSchema.parse({ type, ...receiver.options });
  const outbound = new Outbound({ timeoutMs: 20_000, maxBytes: 1000 });
  const exporter = await findExporterDescriptor(options).create(options, {
    writer: 'mine',
    outbound,
    cache: cacheSchema.parse({ timeout: 20 }),
    log: pino({ level: 'error' }, receiver.log ?? { write: () => undefined }),
  });
  onTestFinished(async () => {
    await exporter.close?.();
    await outbound.close();
  });
  return { receiver, exporter };
}

for (const { type } of exporterTypes) {
  describeWith(needs[type] ?? {}, `the ${type} exporter`, () => {
    it('has delivered each batch, whole and in order, when send resolves', async () => {
      const { receiver, exporter } = await open(type);
      await exporter.send(toBatch(events.slice(0, 1)), signal);
      await exporter.send(toBatch(events.slice(1)), signal);
      expect(await receiver.read()).toEqual(events);
    });

    it('leaves the batch as it was, for a retry or another exporter', async () => {
      const { exporter } = await open(type);
      const batch = toBatch(events);
      await exporter.send(batch, signal);
      expect(batch.toEvents()).toEqual(events);
    });

    // The log gives no acknowledgement, and takes parsed events.
    if (type === 'log') return;

    it('fails in an outage, and delivers the same batch once after it', async () => {
      const { receiver, exporter } = await open(type);
      const batch = toBatch(events);
      const recover = await receiver.fail();
      const error = await exporter.send(batch, signal).catch((error) => error);
      expect(error).toBeInstanceOf(Error);
      expect(error).not.toBeInstanceOf(PermanentExportError);
      await recover();
      await exporter.send(batch, signal);
      expect(await receiver.read()).toEqual(events);
    });

    it('keeps every digit of a large number', async () => {
      const { receiver, exporter } = await open(type);
      const json = '{"key":"a","order":12345678901234567891}';
      await exporter.send(Batch.fromTexts([json]), signal);
      expect(await receiver.readRaw()).toContain(json);
    });
  });
}

it('gives an exporter events that it may change', () => {
  const batch = toBatch(events);
  batch.toEvents()[0].key = 'changed';
  batch.toJsonLines().fill(0);
  batch.toJsonArray().fill(0);
  expect(batch.toEvents()).toEqual(events);
});

it('saves positions under the identities that version 1 of the spool holds', () => {
  const all = [
    { type: 'file', path: '/events' },
    { type: 'webhook', url: 'http://events.test/ahead' },
    { type: 'redis', stream: 'events' },
    {
      type: 'redis',
      stream: 'events',
      connection: { addresses: ['a:1', 'b:2'] },
    },
    { type: 'log' },
    { type: 'log' },
    { type: 'log', name: 'audit' },
  ].map((options) => exporterSchema.parse(options));
  expect(all.map((options) => buildExporterIdentity(options, all))).toEqual([
    'file:78a69c783c13db4d89401faa',
    'webhook:60bc678d3def047297ef518c',
    'redis:8f014208594a00f966b52030',
    'redis:033e1222e930cc645cadd210',
    'log:1dec49fcb20b2578e4fc86c8',
    'log:6d38e1421af00dfcd441d5b5',
    'name:audit',
  ]);
});
