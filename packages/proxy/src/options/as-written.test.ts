import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { loadOptions } from './load.ts';

const shop = 'environments:\n  shop:\n    source: {type: file, path: f.yml}\n';
const sdk = 'sdks:\n  web:\n    key: sdk-1\n';

function load(text, variables = {}, name = 'options.yml') {
  const folder = temporaryFolder({ [name]: text });
  return loadOptions({ file: join(folder.path, name), variables });
}

async function warningsOf(text, variables = {}) {
  const { warnings } = await load(text, variables);
  return warnings.map(({ message }) => message);
}

describe('a text option', () => {
  const numbers = ['7e3', '2.10', '-0', '98765432109876543210'];

  it.each([...numbers, '0xAB', '0o17', 'True', '007', '.inf', '1e999', '+1'])(
    'keeps %s as typed in YAML',
    async (text) => {
      const { options } = await load(
        `${shop}    webhook_signing_key: &a ${text}\nadmin: {keys: [${text}]}\nhttp: {api: {headers: {X-A: *a}}}`,
      );
      expect([
        options.environments.shop.webhook_signing_key,
        ...options.admin.keys,
        options.http.api.headers['X-A'],
      ]).toEqual([text, text, text]);
    },
  );

  it.each(numbers)('keeps %s in JSON, TOML and variables', async (text) => {
    const variables = {
      FLAGRELAY_ENVIRONMENTS: `{"a":{"source":{"type":"file","path":"f"},"keys":{"server":[${text}]}}}`,
      FLAGRELAY_ENVIRONMENTS_A_KEYS_CLIENT: `${text}1`,
    };
    const json = `{"admin":{"keys":[${text}]}}`;
    const { options } = await load(json, variables, 'o.json');
    expect(options.admin.keys).toEqual([text]);
    expect(options.environments.a.keys).toEqual({
      server: [text],
      client: [`${text}1`],
    });
    const toml = await load('[admin]\nkeys = [7e3]', variables, 'o.toml');
    expect(toml.options.admin.keys).toEqual(['7e3']);
  });
});

it('warns of default attributes that are not read as typed', async () => {
  const text = `${shop}default_user_attributes: {org: 98765432109876543210, beta: no, app_version: 2.10, a: 'no', b: 2.50, c: '98765432109876543210'}`;
  expect(await warningsOf(text)).toEqual([
    expect.stringMatching(/\.org has more digits .* Quote it/),
    expect.stringMatching(/\.beta is text, not a boolean. Quote it.* false/),
    expect.stringMatching(/\.app_version is read as a number/),
  ]);
  const variables = {
    CONFIGCAT_DEFAULT_USER_ATTRIBUTES: '{"org":98765432109876543210}',
  };
  expect(await warningsOf(shop, variables)).toHaveLength(1);
});

describe('an unexpanded variable', () => {
  it.each([
    '$OPS_KEY',
    '$(OPS_KEY)',
    '%OPS_KEY%',
    '{{OPS_KEY}}',
    '${{ secrets.OPS_KEY }}',
    '${env:OPS_KEY}',
    '${OPS_KEY:?missing}',
  ])('such as %s is refused as a secret', async (text) => {
    await expect(load(`${shop}admin: {keys: ['${text}']}`)).rejects.toThrow(
      "Write '${OPS_KEY}'.",
    );
    await expect(
      load(`${shop}admin: {keys: ['\${A}']}`, { A: text }),
    ).rejects.toThrow('check the quoting');
  });

  it.each([
    '    webhook_signing_key: $X',
    '    notifiers: [{type: webhook, url: "http://a.test", secret: $X}]',
    '  b: {source: {type: launchdarkly, key: $X}}',
    '  b: {source: {type: git, url: "https://me:$X@a.test/r"}}',
    '  b: {source: {type: http, url: "http://a.test", headers: {Authorization: Bearer $X}}}',
    'http: {api: {auth_headers: {X-Gate: $X}}}',
    'http: {webhook: {auth: {user: a, password: $X}}}',
    'cache: {redis: {enabled: true, password: $X}}',
    'events: {exporters: [{type: redis, stream: s, connection: {password: $X}}]}',
  ])('is refused in %s', async (addition) => {
    await expect(load(shop + addition)).rejects.toThrow('name of a variable');
  });

  it('is refused in CONFIGCAT_SDKS, and warned of in other text', async () => {
    await expect(load('', { CONFIGCAT_SDKS: '{"a":"${A}"}' })).rejects.toThrow(
      'name of a variable',
    );
    expect(await warningsOf(`${shop}data_dir: $STATE_DIR`)).toEqual([
      expect.stringContaining("Write '${STATE_DIR}'."),
    ]);
  });

  it.each(['$ecret', '$uperS3cret', '$2b$10$abc', 'pa$$WORD', '%aB3%', '$A-b'])(
    'is not seen in the password %s',
    async (text) => {
      const { options } = await load(`${shop}admin: {keys: ['${text}']}`);
      expect(options.admin.keys).toEqual([text]);
    },
  );

  it.each(['$ops_key2', '$opsKey2', '$key_v2', '$A_1,$B_1', '{$OPS}', '$ops'])(
    'such as %s is refused in the file',
    async (text) => {
      await expect(
        load(`${shop}admin: {keys: ['${text}']}`, { ops: 'real' }),
      ).rejects.toThrow('name of a variable');
    },
  );

  it('is warned of if it may be a password, unless a variable supplies it', async () => {
    expect(await warningsOf(`${shop}admin: {keys: [$prod]}`)).toEqual([
      expect.stringContaining('put it in such a variable'),
    ]);
    for (const A of ['$prod', '$uperSecret', '$uper_secret']) {
      const text = `${shop}admin: {keys: ['\${A}']}`;
      expect(await load(text, { A })).toMatchObject({
        options: { admin: { keys: [A] } },
        warnings: [],
      });
    }
  });

  it('is not shown if it may be a password, which a variable can supply', async () => {
    const refusal = load(`${shop}admin: {keys: [$ECRET1]}`);
    await expect(refusal).rejects.toThrow('put it in such a variable');
    await expect(refusal).rejects.not.toThrow('ECRET1');
    const text = `${shop}admin: {keys: ['\${A}']}`;
    const { options } = await load(text, { A: '$ECRET1' });
    expect(options.admin.keys).toEqual(['$ECRET1']);
  });
});

describe('a setting without effect', () => {
  it.each([
    ['cache: {redis: {addresses: [a], tls: {ca_file: c}}}', 'cache.redis is'],
    ['cache: {redis: {enabled: true, tls: {ca_file: c}}}', 'redis.tls is fill'],
    [`${sdk}    offline: {local: {file_path: f}}`, 'sdks.web.offline is'],
    ['cache: {redis: {enabled: y}, dynamodb: {enabled: y}}', 'comes first'],
    ['cache: {redis: {enabled: y, sentinel: {password: p}}}', 'master_name'],
    ['http: {enabled: false}\nadmin: {keys: k}', 'admin.keys has no effect'],
    ['http: {sse: {cors: {allowed_origins: "https://a.test/"}}}', 'a.test. W'],
    ['http: {sse: {cors: {allowed_origins: "https://*.test"}}}', 'wildcard'],
  ])('is warned of in %j', async (addition, message) => {
    expect(await warningsOf(shop + addition)).toEqual([
      expect.stringContaining(message),
    ]);
  });

  it.each([
    'tls: {enabled: false, certificates: [{cert: c, key: k}]}',
    'offline: {cache_poll_interval: 2}',
    'cache: {redis: {db: 2}}\nevents: {exporters: {type: redis, stream: s}}',
  ])('is not seen in %j', async (addition) => {
    expect(await warningsOf(shop + addition)).toEqual([]);
  });
});

describe("ConfigCat Proxy's options", () => {
  it.each([
    'cache: {mongodb: {enabled: n, url: <your-url>}}',
    'cache: {redis: {enabled: false, addresses: [], password: "${UNSET}"}}',
    'tls: {enabled: false, min_version: 0, certificates: [{cert: "", key: ""}]}',
    'diag: {metrics: {otlp: {enabled: false, protocol: <protocol>}}}',
    'http: {webhook: {enabled: false, auth: {user: $HOOK_USER}}}',
    'http: {api: {cors: {enabled: false, allowed_origins_regex: {patterns: ["("]}}}}',
    '    base_url: <url>\n    offline: {enabled: Y, local: {file_path: f}}',
  ])('may hold a placeholder in %j', async (addition) => {
    expect(await warningsOf(sdk + addition)).toEqual([]);
  });

  it('go on, with warnings, past values that ConfigCat Proxy takes', async () => {
    const { options, warnings } = await load(
      `${sdk}    poll_interval: -1\ngrpc: {keep_alive: {time: 9999999999}}\nlog: {level: trace}\nx-note: 1\nhttp_proxy: {url: "proxy.test:3128"}`,
    );
    expect(options).toMatchObject({
      environments: { web: { poll_interval: 30 } },
      grpc: { keep_alive: { time: 2_000_000 } },
      log: { level: 'warn' },
      http_proxy: { url: 'http://proxy.test:3128' },
    });
    expect(warnings.map(({ line }) => line)).toEqual([4, 5, 6, 7]);
  });

  it('take a placeholder as the key of an offline SDK only', async () => {
    const online = 'sdks:\n  a:\n    key: <your key>\n';
    await expect(load(online)).rejects.toThrow('key must be printable');
    const offline = `${online}    offline: {enabled: y, local: {file_path: f}}`;
    expect(await warningsOf(offline)).toEqual([]);
  });

  it('leave out a response header without a value, but no required one', async () => {
    expect(await warningsOf(`${sdk}http: {api: {headers: {X-A: }}}`)).toEqual([
      'http.api.headers.X-A has no value. It is ignored.',
    ]);
    await expect(
      load(`${sdk}http: {api: {auth_headers: {X-A: }}}`),
    ).rejects.toThrow('has no value');
  });

  it("go on past other programs' variables, and a zero in their own", async () => {
    const { options } = await load(sdk, {
      CONFIGCAT_OFFLINE: 'true',
      CONFIGCAT_HTTP_PROXY: 'http://proxy.test',
      CONFIGCAT_LOG_FORMAT: 'pretty',
      CONFIGCAT_GRPC_KEEP_ALIVE_TIME: '0',
    });
    expect(options).toMatchObject({
      offline: { enabled: false },
      log: { format: 'auto' },
      grpc: { keep_alive: { time: 7200 } },
    });
  });
});

it.each([
  ['45s', 45],
  ['250ms', 0.25],
  ['0h2m30s', 150],
  ['3 minutes', 180],
])('reads the duration %s', async (text, seconds) => {
  const { options } = await load(`${shop}    poll_interval: ${text}`, {
    FLAGRELAY_SHUTDOWN_DELAY: text,
  });
  expect(options.environments.shop.poll_interval).toBe(seconds);
  expect(options.shutdown.delay).toBe(seconds);
});

it.each([
  ['    poll_interval: 5M', 'or a duration such as 30s'],
  ['limits: {streams: 5m}', 'must be a number'],
  ['admin: {keys: "a,b"}', 'must be a list, such as'],
  ['admin: {keys: "[a]"}', 'must be a list'],
  ['admin: {keys: off}', 'must be a list'],
  ['admin: {keys: false}', 'must be a list'],
  ['    keys: [a]', 'Its options are: server, client.'],
  ['admin: {keys: [01, 02], keys: []}', ':4:25: the key "keys" appears twice'],
  ['tls: true', 'Write { enabled: true }.'],
  ['http.port: 1', 'Did you mean http.port? Write "port" under "http".'],
  ['log_level: info', 'Did you mean log.level?'],
  ['redis: {}', 'Did you mean cache.redis?'],
  ['http: {host: a}', 'Did you mean host? It belongs at the top level.'],
  ['    server: [a]', 'Did you mean environments.shop.keys.server?'],
  ['keys: [a]', 'Did you mean environments.shop.keys?'],
  ['host: "localhost:80"', 'Write the port as "port" under "http".'],
  ['http: {port: 8051}', 'http.port is the same as diag.port.'],
  ['  b: {source: {type: store}}', 'needs a cache'],
])('refuses %j with the way out', async (addition, message) => {
  await expect(load(shop + addition)).rejects.toThrow(message);
});

it('names a flag file given as options', async () => {
  for (const text of [
    'flags: {a: true}',
    'a: {variations: {x: 1}, defaultRule: {variation: x}}',
  ]) {
    await expect(load(text)).rejects.toThrow('this is a flag file');
  }
});
