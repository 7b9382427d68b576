import { execFileSync, spawn } from 'node:child_process';
import { buffer } from 'node:stream/consumers';
import { cleanEnvironment } from './process.ts';
import { temporaryFolder } from './relay.ts';
import type { Responder } from './upstream.ts';

/** Keeps the git settings of whoever runs the tests out of them. */
export const plainGit = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
};

/** A repository that lasts for one test, with `files` committed to `main`. */
export function createRepository(
  files: Record<string, unknown>,
  initOptions: string[] = [],
) {
  const folder = temporaryFolder();
  const env = cleanEnvironment(plainGit);
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  const git = (...args: string[]) =>
    execFileSync('git', [...author, ...args], {
      cwd: folder.path,
      env,
      stdio: 'pipe',
    })
      .toString()
      .trim();
  const commit = (changed: Record<string, unknown>, ...options: string[]) => {
    for (const entry of Object.entries(changed)) folder.write(...entry);
    git('add', '--all');
    git('commit', '--message=Edit flags', ...options);
    return git('rev-parse', 'HEAD');
  };
  git('init', '--initial-branch=main', ...initOptions);
  commit(files);
  return { ...folder, git, commit };
}

/** Serves a repository at `/.git` with git's own HTTP backend. */
export function gitResponder(path: string, credentials?: string): Responder {
  const expected = credentials && `Basic ${btoa(credentials)}`;
  return async ({ url = '', method = '', headers }, response, body) => {
    if (expected && headers.authorization !== expected) {
      return response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
    }
    const [pathname, query = ''] = url.split('?');
    const backend = spawn('git', ['http-backend'], {
      env: cleanEnvironment({
        ...plainGit,
        GIT_PROJECT_ROOT: path,
        GIT_HTTP_EXPORT_ALL: '1',
        GIT_PROTOCOL: String(headers['git-protocol'] ?? ''),
        PATH_INFO: pathname.replace(/^http:\/\/[^/]*/, ''),
        QUERY_STRING: query,
        REQUEST_METHOD: method,
        CONTENT_TYPE: headers['content-type'] ?? '',
      }),
    });
    backend.stdin.on('error', () => undefined).end(body);
    const output = await buffer(backend.stdout);
    const end = output.indexOf('\r\n\r\n');
    const lines = output.subarray(0, end).toString().split('\r\n');
    const fields = Object.fromEntries(lines.map((line) => line.split(': ')));
    response.writeHead(parseInt(fields.Status ?? '200'), fields);
    response.end(output.subarray(end + 4));
  };
}
