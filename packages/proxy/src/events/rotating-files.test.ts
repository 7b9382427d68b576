import { readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { Batch } from './lines.ts';
import { RotatingFiles } from './rotating-files.ts';

function exporterWith(settings: object, files = {}) {
  const { path: folder } = temporaryFolder(files);
  const exporter = new RotatingFiles({
    folder,
    prefix: 'events',
    writer: 'mine',
    rotateBytes: 1000,
    rotateMs: 60_000,
    maxFiles: undefined,
    remove: unlink,
    ...settings,
  });
  onTestFinished(() => exporter.close());
  const paths = () => readdirSync(folder).map((name) => join(folder, name));
  return {
    paths,
    contents: () => paths().map((path) => readFileSync(path, 'utf8')),
    async send(...lines: number[]) {
      for (const line of lines)
        await exporter.send(Batch.fromTexts([String(line)]));
    },
  };
}

describe('the file exporter', () => {
  it('starts a new file at a size, and deletes only its oldest files', async () => {
    const { send, contents } = exporterWith(
      { rotateBytes: 4, maxFiles: 2 },
      { 'notes.jsonl': 'kept' },
    );
    await send(1, 2, 3, 4, 5);
    expect(contents()).toEqual(['3\n4\n', '5\n', 'kept']);
  });

  it('starts a new file at an age', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const { send, contents } = exporterWith({});
    await send(1, 2);
    vi.advanceTimersByTime(60_000);
    await send(3);
    expect(contents()).toEqual(['1\n2\n', '3\n']);
  });

  it('starts a new file when its own is deleted', async () => {
    const { send, contents, paths } = exporterWith({});
    await send(1);
    rmSync(paths()[0]);
    await send(2);
    expect(contents()).toEqual(['2\n']);
  });

  it('adds nothing to a file that was moved away', async () => {
    const { send, contents, paths } = exporterWith({});
    await send(1);
    renameSync(paths()[0], `${paths()[0]}.taken`);
    await send(2);
    expect(contents()).toEqual(['1\n', '2\n']);
  });

  it("cuts off the line that a crash left unfinished, but not another relay's", async () => {
    const { send, contents } = exporterWith(
      {},
      {
        'events-20200101T000000000Z-mine.jsonl': `1\n{"ke${'y'.repeat(100_000)}`,
        'events-20200102T000000000Z-other.jsonl': '{"ke',
      },
    );
    await send(2);
    expect(contents()).toEqual(['1\n', '{"ke', '2\n']);
  });
});
