import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { root } from './process.ts';

/** The commit of release 0.1.0. */
const commit = '6ffb967';

/** For `describeWith`. A shallow clone or an archive lacks the release. */
export function releaseNeeds() {
  let hasCommit = true;
  try {
    execFileSync('git', ['cat-file', '-e', `${commit}^{commit}`], {
      cwd: root,
      stdio: 'ignore',
    });
  } catch {
    hasCommit = false;
  }
  return { [`the commit ${commit} in git`]: hasCommit };
}

/** Builds the release once for this machine, and gives its `flagrelay` script. */
export function buildRelease() {
  const cache = process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache');
  const folder = join(cache, 'flagrelay', `release-${commit}`);
  const stamp = join(folder, 'built');
  if (!existsSync(stamp)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const run = (program: string, args: string[], options: object) =>
      execFileSync(program, args, { maxBuffer: 2 ** 28, ...options });
    const input = run('git', ['archive', commit], { cwd: root });
    run('tar', ['-x'], { cwd: folder, input });
    run(process.execPath, ['scripts/setup.js'], { cwd: folder });
    writeFileSync(stamp, '');
  }
  return join(folder, 'bin/flagrelay.js');
}
