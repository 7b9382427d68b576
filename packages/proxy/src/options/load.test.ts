import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { loadOptions } from './load.ts';

const minimal =
  'environments:\n  prod:\n    source: {type: file, path: f.yml}\n';

async function load(text, variables = {}) {
  const folder = temporaryFolder({ 'options.yml': text });
  const file = join(folder.path, 'options.yml');
  return { folder, ...(await loadOptions({ file, variables })) };
}

describe('the options file', () => {
  it('has the defaults of ConfigCat Proxy, and paths relative to itself', async () => {
    const { options, folder, warnings } = await load(minimal);
    expect(options).toMatchObject({
      log: { level: 'warn' },
      http: { port: 8050 },
      diag: { port: 8051 },
      limits: { body_bytes: 1048576, nesting: 64, document_bytes: 67108864 },
    });
    expect(options.environments.prod.source.path).toBe(
      join(folder.path, 'f.yml'),
    );
    expect(warnings).toEqual([]);
  });

  it("lays an environment's default attributes over the global ones", async () => {
    const { options } = await load(
      `${minimal}    default_user_attributes: {a: own}\ndefault_user_attributes: {a: all, b: all}`,
    );
    expect(options.environments.prod.default_user_attributes).toEqual({
      a: 'own',
      b: 'all',
    });
  });

  it.each([
    ['htp: {}', ':4:1: htp is not an option. Did you mean "http"?'],
    ['http:\n  port: many', ':5:9: http.port must be a number.'],
    ['http: {port: 70000}', 'http.port must be at most 65535.'],
    ['log: {level: wran}', 'Did you mean "warn"?'],
    ['    poll_interval: 0', 'poll_interval must be more than 0.'],
    ['    keys:', 'keys lists no key.'],
    ['    keys: {server: [a], client: [a]}', 'both a server key and a client'],
    ['    keys: {server: [""]}', 'server[0] must not be empty.'],
    ['  b: {source: {type: htp}}', 'Did you mean "http"?'],
    ['  b: {source: {type: http}}', 'environments.b.source.url is missing.'],
    ['  b: {source: {type: http, url: example.com}}', 'starts with http://'],
    ['  __proto__: {}', 'is a reserved name.'],
    ['sdks: {prod: {key: k}}', 'sdks.prod is also the id of an environment.'],
  ])('refuses %j', async (addition, message) => {
    await expect(load(minimal + addition)).rejects.toThrow(message);
  });

  it('lists every mistake, in order, and quotes no value', async () => {
    const text = `${minimal}    keys: {server: ["top secret"]}\nhost: []`;
    const { message } = await load(text).catch((error) => error);
    expect(message).toMatch(/^.*:4:21: .*\n.*:5:7: host must be text\.$/);
    expect(message).not.toContain('top secret');
  });
});

describe('${VAR}', () => {
  it('fills text, numbers and lists, with a fallback and an escape', async () => {
    const { options } = await load(
      `${minimal}    keys: {server: "\${KEYS}", client: ["a-\${KEY}", "$\${KEY}"]}\nhttp: {port: "\${PORT:-9000}"}`,
      { KEYS: '["a${LITERAL}"]', KEY: 'x:#"y' },
    );
    expect(options.http.port).toBe(9000);
    expect(options.environments.prod.keys).toEqual({
      server: ['a${LITERAL}'],
      client: ['a-x:#"y', '${KEY}'],
    });
  });

  it('refuses one that is not set, unless a variable replaces the option', async () => {
    const text = `${minimal}host: \${HOTS}`;
    await expect(load(text, { HOST: 'h' })).rejects.toThrow(
      ':4:7: host uses the variable HOTS, which is not set. Did you mean "HOST"?',
    );
    const { options } = await load(text, { FLAGRELAY_HOST: 'h' });
    expect(options.host).toBe('h');
  });

  it('does not drop a secret that is empty', async () => {
    const text = `${minimal}    webhook_signing_key: \${SECRET}`;
    await expect(load(text, { SECRET: '' })).rejects.toThrow(
      'must not be empty',
    );
  });
});

describe('FLAGRELAY_ variables', () => {
  it('win over the file, at any depth', async () => {
    const { options } = await load(`${minimal}http: {port: 1}`, {
      FLAGRELAY_HTTP_PORT: '2',
      FLAGRELAY_DIAG_ENABLED: 'false',
      FLAGRELAY_ENVIRONMENTS_PROD_POLL_INTERVAL: '0.5',
      FLAGRELAY_ENVIRONMENTS_PROD_KEYS_SERVER: '["k"]',
    });
    expect(options).toMatchObject({
      http: { port: 2 },
      diag: { enabled: false },
      environments: { prod: { poll_interval: 0.5, keys: { server: ['k'] } } },
    });
  });

  it.each([
    ['data_dir: /secret-a', { FLAGRELAY_DATA_DIR: '/secret-b' }, 'data_dir', 1],
    ['http: {port: 1}', { CONFIGCAT_HTTP_PORT: '2' }, 'http.port', 8],
    [
      'http: {port: 1}',
      { CONFIGCAT_HTTP_PORT: '2', FLAGRELAY_HTTP_PORT: '3' },
      'http.port',
      8,
    ],
    [
      'admin: {keys: [secret-a]}',
      { FLAGRELAY_ADMIN_KEYS: '["secret-b"]' },
      'admin.keys',
      9,
    ],
    ['http: {port: 1, enabled: true}', { FLAGRELAY_HTTP: '{}' }, 'http', 1],
    [
      'sdks: {a: {key: secret-a}}',
      { CONFIGCAT_SDKS: '{"a":"secret-b"}' },
      'sdks.a',
      8,
    ],
  ])(
    'are reported when they override %j',
    async (text, variables, option, column) => {
      const { warnings } = await load(minimal + text, variables);
      expect(warnings).toEqual([
        {
          file: expect.stringMatching(/options\.yml$/),
          line: 4,
          column,
          severity: 'warning',
          message: `${option} is overridden by the variable ${Object.keys(variables).at(-1)}, which has a different value.`,
        },
      ]);
    },
  );

  it.each([
    ['', { FLAGRELAY_DATA_DIR: '/data' }],
    ['data_dir: /data/', { FLAGRELAY_DATA_DIR: '/data' }],
    ['http: {port: 1}', { FLAGRELAY_HTTP: '{"port":1,"enabled":true}' }],
    ['http: {port: 1}', { CONFIGCAT_HTTP_PORT: '2', FLAGRELAY_HTTP_PORT: '1' }],
  ])(
    'are not reported when %j loses nothing to %j',
    async (text, variables) => {
      expect((await load(minimal + text, variables)).warnings).toEqual([]);
    },
  );

  it('need no file', async () => {
    const source = { type: 'http', url: 'http://127.0.0.1/flags' };
    const { options } = await loadOptions({
      variables: { FLAGRELAY_ENVIRONMENTS: JSON.stringify({ a: { source } }) },
    });
    expect(options.environments.a).toMatchObject({ source, poll_interval: 30 });
  });

  it('are named in errors and in warnings about typos', async () => {
    await expect(
      load(minimal, { FLAGRELAY_ENVIRONMENTS: '{a' }),
    ).rejects.toThrow(
      '$FLAGRELAY_ENVIRONMENTS: environments must be a map (as JSON, in a variable).',
    );
    const { warnings } = await load(minimal, { FLAGRELAY_HTTP_PROT: '1' });
    expect(warnings[0].message).toContain(
      'Did you mean "FLAGRELAY_HTTP_PORT"?',
    );
  });

  it('are no typos when the file uses them', async () => {
    const text = `${minimal}\nadmin: { keys: ["\${CONFIGCAT_KEY}"] }`;
    const { warnings } = await load(text, { CONFIGCAT_KEY: 'secret' });
    expect(warnings).toEqual([]);
  });

  it('ignore what Kubernetes injects for services of the same name', async () => {
    const { options, warnings } = await load(minimal, {
      FLAGRELAY_PORT: 'tcp://127.0.0.9:8050',
      FLAGRELAY_HTTP_PORT: 'tcp://127.0.0.9:8050',
      FLAGRELAY_SERVICE_HOST: '127.0.0.9',
      FLAGRELAY_SERVICE_PORT_HTTP: '8050',
      FLAGRELAY_PORT_8050_TCP_PORT: '8050',
      CONFIGCAT_DIAG_PORT: 'tcp://127.0.0.9:8051',
    });
    expect([options.http.port, options.diag.port]).toEqual([8050, 8051]);
    expect(warnings).toEqual([]);
  });
});
