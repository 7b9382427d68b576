// The quiet period here is an hour, so a read either happens at once or never.
import {
  chmodSync,
  mkdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { writeAtomically } from '../atomic-write.ts';
import { inspectPath } from './path-state.ts';
import { QuietPath } from './quiet-path.ts';
import { watchPath } from './watch.ts';

const hour = 3600;
/** Lets the file system's clock advance. */
const tick = () => sleep(25);

function createFiles() {
  const folder = temporaryFolder({
    'flags/a.yml': 'old',
    'flags/b.yml': 'old',
    'mount/..0/a.yml': 'old',
  });
  const at = (name) => join(folder.path, name);
  const move = (from, to) => renameSync(at(from), at(to));
  const link = (name, target) => {
    symlinkSync(target, at(`${name}.new`));
    move(`${name}.new`, name);
  };
  link('current', 'flags');
  link('mount/..data', '..0');
  link('mount/a.yml', '..data/a.yml');
  const erase = (name) => rmSync(at(name), { recursive: true });
  const setTime = (name, year) => utimesSync(at(name), 0, new Date(year, 0));
  return { ...folder, at, move, link, erase, setTime };
}

/** Starts to follow a path as if it had been written long ago. */
async function follow(path) {
  const quietPath = new QuietPath(path, hour);
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 2000 * hour);
  await quietPath.read(async () => undefined);
  now.mockRestore();
  await tick();
  return quietPath;
}

const waits = (quietPath) =>
  expect(
    quietPath.read(async () => 'read', AbortSignal.abort()),
  ).rejects.toThrow(/aborted/);
const reads = (quietPath) =>
  expect(quietPath.read(async () => 'read', AbortSignal.abort())).resolves.toBe(
    'read',
  );

const file = 'flags/a.yml';

describe('a path waits for quiet', () => {
  it.each([
    ['written in place', file, (files) => files.write(file, 'new')],
    ['deleted', file, (files) => files.erase(file)],
    [
      'deleted and created',
      file,
      (files) => {
        files.erase(file);
        files.write(file, 'new');
      },
    ],
    [
      'moved away for a new one',
      file,
      async (files) => {
        files.move(file, `${file}~`);
        files.write(file, 'new');
        await tick();
        files.erase(`${file}~`);
      },
    ],
    [
      'created and given its mode',
      file,
      async (files) => {
        files.erase(file);
        files.write(file, 'new');
        await tick();
        chmodSync(files.at(file), 0o600);
      },
    ],
    [
      'written with an old mtime',
      file,
      (files) => {
        files.write(file, 'new');
        files.setTime(file, 2001);
      },
    ],
    [
      'written with a future mtime',
      file,
      (files) => {
        files.write(file, 'new');
        files.setTime(file, 2099);
      },
    ],
    [
      'written behind an old link',
      'current/a.yml',
      (files) => {
        files.erase(file);
        files.write(file, 'new');
      },
    ],
    [
      'a folder that gains a file',
      'flags',
      (files) => files.write('flags/c.yml', 'new'),
    ],
    ['a folder that loses a file', 'current', (files) => files.erase(file)],
    [
      'a folder that is copied anew',
      'flags',
      (files) => {
        files.erase('flags');
        files.write(file, 'new');
      },
    ],
    [
      'a folder whose members are renamed in',
      'flags',
      async (files) => {
        files.erase('flags');
        files.write('flags/.a.tmp', 'new');
        await tick();
        files.move('flags/.a.tmp', file);
      },
    ],
    [
      'a folder that is filled after its link is swapped',
      'current',
      async (files) => {
        mkdirSync(files.at('next'));
        files.link('current', 'next');
        await tick();
        files.write('next/a.yml', 'new');
      },
    ],
  ])('when it is %s', async (_, path, change) => {
    const files = createFiles();
    const quietPath = await follow(files.at(path));
    await change(files);
    await waits(quietPath);
  });

  it('when it is new at the first read, whatever its mtime', async () => {
    const files = createFiles();
    files.setTime(file, 2001);
    await waits(new QuietPath(files.at(file), hour));
  });

  it('when it is written during the read', async () => {
    const files = createFiles();
    const quietPath = await follow(files.at(file));
    const read = async () => files.write(file, 'new');
    await expect(quietPath.read(read, AbortSignal.abort())).rejects.toThrow(
      /aborted/,
    );
  });
});

describe('a path is read at once', () => {
  const swapData = (files) => {
    files.write('mount/..1/a.yml', 'new');
    files.link('mount/..data', '..1');
    files.erase('mount/..0');
  };
  const renameFolder = async (files) => {
    files.write('next/a.yml', 'new');
    await tick();
    files.move('flags', 'old');
    files.move('next', 'flags');
  };
  it.each([
    ['it is unchanged', 'flags', (files) => files.write('flags/.swap', 'new')],
    [
      'a file is renamed over it',
      file,
      async (files) => {
        files.write('draft', 'new');
        await tick();
        files.move('draft', file);
      },
    ],
    [
      'a copy with an old mtime is renamed over it',
      file,
      async (files) => {
        files.write('draft', 'new');
        files.setTime('draft', 2001);
        await tick();
        files.move('draft', file);
      },
    ],
    ['a folder is renamed over it', 'flags', renameFolder],
    ['the folder above it is renamed', file, renameFolder],
    [
      'a link to a release is swapped',
      'current',
      (files) => {
        files.write('next/a.yml', 'new');
        files.link('current', 'next');
      },
    ],
    ['Kubernetes swaps its file', 'mount/a.yml', swapData],
    ['Kubernetes swaps its folder', 'mount', swapData],
    [
      'the management API replaces it',
      file,
      async (files) => {
        const [like] = (await inspectPath(files.at(file))).files.values();
        await writeAtomically(files.at(file), 'new', { like });
      },
    ],
  ])('when %s', async (_, path, change) => {
    const files = createFiles();
    const quietPath = await follow(files.at(path));
    await change(files);
    await reads(quietPath);
  });
});

describe.runIf(process.platform === 'linux')('the watcher', () => {
  it.each([
    [
      'a rename right after the write',
      reads,
      (files) => files.replace(file, 'new'),
    ],
    [
      'a new file',
      waits,
      (files) => {
        files.erase(file);
        files.write(file, 'new');
      },
    ],
    [
      'a new file in a new folder',
      waits,
      (files) => {
        files.erase('flags');
        files.write(file, 'new');
      },
    ],
  ])('recognizes %s', async (_, outcome, change) => {
    const files = createFiles();
    const quietPath = await follow(files.at(file));
    const stop = new AbortController();
    onTestFinished(() => stop.abort());
    const onChange = vi.fn();
    watchPath(files.at(file), {
      onChange,
      onRename: (version) => quietPath.noteRename(version),
      signal: stop.signal,
      log: pino({ enabled: false }),
    });
    await expect.poll(() => onChange.mock.calls.length).toBe(1);
    change(files);
    await expect.poll(() => onChange.mock.calls.length).toBeGreaterThan(1);
    await outcome(quietPath);
  });
});
