import { execFileSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createRepository, gitResponder, plainGit } from '../support/git.ts';
import {
  flagFile,
  runCommand,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';

const saying = (word: string) => ({ 'flags.json': flagFile({ word }) });
const token = 'tok/en@0123456789';
const withToken = (url: string) =>
  `${url.replace('//', `//bot:${encodeURIComponent(token)}@`)}/.git`;

/** A relay with an environment for each source. It polls only when asked to. */
async function follow(
  sources: Record<string, object>,
  { env = {}, options = {}, environment = {} } = {},
) {
  const scratch = temporaryFolder();
  const environments = Object.fromEntries(
    Object.entries(sources).map(([id, source]) => [
      id,
      {
        source: { type: 'git', ...source },
        poll_interval: 3600,
        ...environment,
      },
    ]),
  );
  const relay = await startRelay({
    options: { ...options, environments, log: { level: 'debug' } },
    env: { ...plainGit, TMPDIR: scratch.path, ...env },
  });
  return {
    ...relay,
    leftovers: () => readdirSync(scratch.path),
    /** Resolves once the fetch has ended. */
    refresh: (id = 'main') => relay.post(`/hook/${id}`, ''),
    word: async (id = 'main') =>
      (await relay.evaluate('word', {}, { 'x-configcat-sdkid': id })).value,
  };
}

/** The command lines of a process's descendants, from the output of `ps`. */
function commandsUnder(root: number, listing: string) {
  const rows = [...listing.matchAll(/^ *(\d+) +(\d+) (.*)$/gm)];
  const family = new Set([String(root)]);
  for (const member of family) {
    for (const [, pid, parent] of rows) if (parent === member) family.add(pid);
  }
  return rows
    .flatMap(([, pid, , line]) => (family.has(pid) ? line : []))
    .join('\n');
}

const needs = { git: findProgram('git'), ps: findProgram('ps') };

describeWith(needs, 'the git source', () => {
  it('serves a branch, tag or commit in each environment', async () => {
    const repository = createRepository(saying('first'));
    const { git, commit, path: url } = repository;
    git('tag', '--annotate', '--message=First', 'v1');
    const pinned = commit(saying('second'));
    git('switch', '--create', 'env/staging');
    commit({ 'config/flags.yml': 'flagrelay: 1\nflags: { word: staged }' });
    git('switch', 'main');
    commit(saying('third'));
    const modern = createRepository(saying('long'), ['--object-format=sha256']);

    const relay = await follow({
      main: { url: `../${basename(url)}` },
      staging: { url: `file://${url}`, ref: 'env/staging', path: './config/' },
      tag: { url, ref: 'v1', path: 'flags.json' },
      pinned: { url, ref: pinned },
      modern: { url: modern.path },
    });
    await relay.ready();
    const ids = ['main', 'staging', 'tag', 'pinned', 'modern'];
    expect(await Promise.all(ids.map(relay.word))).toEqual([
      'third',
      'staged',
      'first',
      'second',
      'long',
    ]);
    expect(relay.leftovers()).toEqual([]);
  });

  it("serves a CloudBees repository, and refreshes on GitHub's webhook", async () => {
    const experiment = (value: string) => ({
      'experiments/word #1.yml': `type: experiment\nflag: word\nvalue: ${value}`,
    });
    const repository = createRepository({
      ...experiment('before'),
      'package.json': '{ unfinished',
    });
    const relay = await follow(
      { main: { url: repository.path } },
      { environment: { webhook_signing_key: 'hook' } },
    );
    await relay.ready();
    expect(await relay.word()).toBe('before');

    repository.commit(experiment('after'));
    const signature = createHmac('sha256', 'hook').update('{}').digest('hex');
    await relay.post('/hook/main', '{}', {
      'x-hub-signature-256': `sha256=${signature}`,
    });
    expect(await relay.word()).toBe('after');
  });

  it('keeps the last good flags through a bad commit and a deleted branch', async () => {
    const { git, commit, path: url } = createRepository(saying('good'));
    const relay = await follow({
      main: { url, ref: 'main', path: 'flags.json' },
    });
    await relay.ready();
    const expectFailure = async (message: RegExp) => {
      await relay.refresh();
      expect(await relay.word()).toBe('good');
      await expect.poll(relay.log).toMatch(message);
    };

    const broken = commit({ 'flags.json': '{\n  "flagrelay": }' }).slice(0, 12);
    await expectFailure(
      new RegExp(`flags.json:2:\\d+: .*\\(main at ${broken}\\)`),
    );
    git('rm', 'flags.json');
    commit({ 'README.md': 'Moved' }, '--amend');
    await expectFailure(/flags.json: there is no such file or folder/);
    git('branch', '--move', 'mains');
    await expectFailure(
      /has no branch or tag \W+main\W+ Did you mean \W+mains/,
    );

    git('switch', '--orphan', 'main');
    commit(saying('rewritten'));
    await relay.refresh();
    expect(await relay.word()).toBe('rewritten');
    expect(relay.leftovers()).toEqual([]);
  });

  it('follows links inside the repository, and no others', async () => {
    const outside = temporaryFolder(saying('private'));
    const repository = createRepository({
      'shared/flags.json': flagFile({ word: 'linked' }),
      'inside/.hidden.json': '{',
      'leaky/README.md': '',
    });
    const link = (target: string, name: string) =>
      symlinkSync(target, join(repository.path, name));
    link('shared/flags.json', 'file.json');
    link('../shared', 'inside/common');
    link('.', 'inside/again');
    link(join(outside.path, 'flags.json'), 'leaky/flags.json');
    link(`../${basename(outside.path)}`, 'away');
    repository.commit({});

    const paths = ['file.json', 'inside', 'leaky', 'away/flags.json'];
    const sources = paths.map((path, id) => [
      id,
      { url: repository.path, path },
    ]);
    const relay = await follow(Object.fromEntries(sources));
    const ids = Object.keys(paths);
    await Promise.all(ids.map(relay.refresh));
    expect(await Promise.all(ids.map(relay.word))).toEqual([
      'linked',
      'linked',
      undefined,
      undefined,
    ]);
    for (const path of ['leaky/flags.json', 'away/flags.json']) {
      await expect
        .poll(relay.log)
        .toContain(`${path}: this symbolic link leads out of the repository.`);
    }
  });

  it('refuses a document over the limit', async () => {
    const { path: url } = createRepository(saying('long'.repeat(100)));
    const options = { limits: { document_bytes: 200 } };
    const relay = await follow({ main: { url } }, { options });
    await relay.waitFor(/over 200 bytes \(limits.document_bytes\)/);
    expect(await relay.word()).toBeUndefined();
  });

  it("runs none of the machine's hooks and credential helpers", async () => {
    const home = temporaryFolder();
    const trace = join(home.path, 'ran');
    const script = `#!/bin/sh\ntouch '${trace}'\n`;
    const program = home.write('hooks/reference-transaction', script);
    chmodSync(program, 0o755);
    const settings = `[core]\nhooksPath = ${home.path}/hooks\n[credential]\nhelper = ${program}\n`;
    const env = { GIT_CONFIG_GLOBAL: home.write('gitconfig', settings) };
    const { path } = createRepository(saying('quiet'));
    const server = await startUpstream(gitResponder(path, `bot:${token}`));

    const relay = await follow(
      { main: { url: withToken(server.url) } },
      { env },
    );
    await relay.ready();
    expect(await relay.word()).toBe('quiet');
    expect(existsSync(trace)).toBe(false);
  });

  it('says so when git is missing', async () => {
    const { path: url } = createRepository(saying('unread'));
    const env = { PATH: temporaryFolder().path };
    const relay = await follow({ main: { url } }, { env });
    await relay.waitFor(/git is not on the PATH/);
    expect(JSON.stringify(await relay.status())).toContain('not on the PATH');
  });

  it('refuses a bad address without repeating it', async () => {
    const source = { type: 'git', url: 'ssh://bot:secret@localhost/flags' };
    const { path: cwd } = temporaryFolder({
      'options.json': { environments: { main: { source } } },
    });
    const { status, stdout } = await runCommand(
      ['validate', '-c', 'options.json'],
      { cwd },
    );
    expect(status).toBe(1);
    expect(stdout).toContain('environments.main.source.url must be an https');
    expect(stdout).not.toContain('secret');
  });

  describe('over HTTP', () => {
    it('transfers nothing while the branch stands still', async () => {
      const repository = createRepository(saying('same'));
      const server = await startUpstream(gitResponder(repository.path));
      const transfers = () =>
        server.requests.filter(({ body }) => body.includes('want ')).length;
      const relay = await follow({ main: { url: `${server.url}/.git` } });
      await relay.ready();
      await relay.refresh();
      expect(transfers()).toBe(1);

      repository.commit({ 'flags.json': '{' });
      await relay.refresh();
      await relay.refresh();
      expect(transfers()).toBe(2);
    });

    it('reads a repository on a static file server', async () => {
      const { git, path } = createRepository(saying('static'));
      git('update-server-info');
      const server = await startUpstream(({ url = '' }, response) =>
        readFile(join(path, url.split('?')[0])).then(
          (bytes) => response.end(bytes),
          () => response.writeHead(404).end(),
        ),
      );
      const relay = await follow({ main: { url: `${server.url}/.git` } });
      await relay.ready();
      expect(await relay.word()).toBe('static');
    });

    it('goes through http_proxy', async () => {
      const { path } = createRepository(saying('proxied'));
      const server = await startUpstream((_, response) => response.destroy());
      const proxy = await startUpstream(gitResponder(path));
      const relay = await follow(
        { main: { url: `${server.url}/.git` } },
        { options: { http_proxy: { url: proxy.url } } },
      );
      await relay.ready();
      expect(await relay.word()).toBe('proxied');
    });

    it('keeps credentials out of arguments, logs and status', async () => {
      const { path } = createRepository(saying('guarded'));
      const serve = gitResponder(path, `bot:${token}`);
      const listings: string[] = [];
      const server = await startUpstream((...request) => {
        const columns = ['-o', 'pid=', '-o', 'ppid=', '-o', 'args='];
        listings.push(String(execFileSync('ps', ['-A', '-ww', ...columns])));
        return serve(...request);
      });
      const relay = await follow(
        { main: { url: withToken(server.url) } },
        { env: { GIT_TRACE_CURL: '1', GIT_TRACE_REDACT: '0' } },
      );
      await relay.ready();

      server.respondWith((request, response, body) =>
        request.headers.authorization
          ? response
              .writeHead(403, { 'content-type': 'text/plain' })
              .end(`The token ${token} has expired.`)
          : serve(request, response, body),
      );
      await relay.refresh();
      await relay.waitFor(/The token \*\*\* has expired/);
      expect(await relay.word()).toBe('guarded');
      const commands = commandsUnder(relay.child.pid!, listings.join(''));
      expect(commands).toContain(`${server.url}/.git`);
      const shown =
        commands + relay.log() + JSON.stringify(await relay.status());
      expect(shown).not.toContain(token);
      expect(shown).not.toContain(encodeURIComponent(token));
      expect(shown).not.toContain(btoa(`bot:${token}`));
    });

    it('neither prompts nor gives credentials to another origin', async () => {
      const { path } = createRepository(saying('moved'));
      const other = await startUpstream(gitResponder(path, `bot:${token}`));
      const server = await startUpstream(({ url }, response) =>
        response.writeHead(302, { location: other.url + url }).end(),
      );
      const relay = await follow({ main: { url: withToken(server.url) } });
      await relay.waitFor(/it asks for credentials/);
      const sent = other.requests.map(({ headers }) => headers.authorization);
      expect(new Set(sent)).toEqual(new Set([undefined]));
    });

    it.each([
      ['at the timeout', 2],
      ['when the relay stops', 3600],
    ])("ends git's children and cleans up %s", async (_, upstream_timeout) => {
      let hungUp: Promise<unknown> | undefined;
      const server = await startUpstream((_, response) => {
        hungUp ??= once(response, 'close');
      });
      const relay = await follow(
        { main: { url: `${server.url}/.git` } },
        { options: { limits: { upstream_timeout } } },
      );
      await expect.poll(() => server.requests.length).toBeGreaterThan(0);
      if (upstream_timeout === 2) {
        await relay.waitFor(/no answer within 2 s \(limits.upstream_timeout\)/);
      } else {
        expect(await relay.stop('SIGTERM')).toBe(0);
      }
      // The connection belongs to git-remote-http, a grandchild of git.
      await hungUp;
      await expect.poll(relay.leftovers).toEqual([]);
    });
  });
});
