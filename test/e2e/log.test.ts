import { expect, it, onTestFinished } from 'vitest';
import { command, launch } from '../support/process.ts';
import { flagFile, serveDocument, temporaryFolder } from '../support/relay.ts';

const document = flagFile({ a: 1, broken: { default: 'nonsense' } });

it('logs JSON lines, and warns of an open environment and of each problem', async () => {
  const relay = await serveDocument(document);
  const lines = relay.log().trim().split('\n');
  const warnings = lines
    .map((line) => JSON.parse(line))
    .filter(({ level }) => level === 'warn');
  expect(warnings).toMatchObject([
    { environment: 'default', msg: expect.stringContaining('has no keys') },
    { environment: 'default', msg: expect.stringMatching(/^flags.json:1:/) },
  ]);
});

it("logs text for people, in which users' text cannot start a line", async () => {
  const path = 'a\nb\x1b[31m.json';
  const folder = temporaryFolder({
    [path]: document,
    'options.json': {
      host: '127.0.0.1',
      http: { port: 0 },
      grpc: { port: 0 },
      diag: { port: 0 },
      log: { format: 'text', level: 'info' },
      environments: { 'my env': { source: { type: 'file', path } } },
    },
  });
  const running = launch([process.execPath, command, '-c', 'options.json'], {
    cwd: folder.path,
  });
  onTestFinished(async () => void (await running.stop()));
  await running.waitFor(/listening.*\n/);

  const { stderr } = running.output;
  expect(stderr).toContain('info  flags loaded environment="my env"');
  expect(stderr).toContain('nonsense');
  expect(stderr).not.toContain('\x1b');
  for (const line of stderr.trim().split('\n')) {
    expect(line).toMatch(/^\d\d:\d\d:\d\d (info|warn) {2}\S/);
  }
});
