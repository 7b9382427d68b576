import { FlagdProvider } from '@openfeature/flagd-provider';
import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk';
import {
  afterAll,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
  vi,
} from 'vitest';
import { configcatDocument, connectGrpc } from '../support/configcat.ts';
import { changesIn, toStruct } from '../support/grpc.ts';
import { type Relay } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  serveDocument,
  startRelay,
} from '../support/relay.ts';
import { startValve } from '../support/valve.ts';

const object = { text: '', list: [0, false, null, { deep: 1.5 }] };
const flags = {
  off: false,
  zero: 0,
  empty: '',
  fraction: 1.5,
  large: -(2 ** 53) + 1,
  vast: 2 ** 63,
  object: {
    variants: { a: object },
    default: 'a',
    metadata: { owner: 'shop' },
  },
  list: { variants: { a: [1] }, default: 'a' },
  disabled: { enabled: false, default: 'on' },
  broken: { default: 'nope' },
  split: { default: { split: { on: 50, off: 50 } } },
  nested: {
    rules: [
      { when: { attribute: 'org.paid', op: 'eq', value: true }, serve: 'on' },
    ],
    default: 'off',
  },
};

function serveTwo(launch: typeof launchRelay) {
  const source = (path: string) => ({ source: { type: 'file', path } });
  return launch({
    files: { 'a.json': flagFile(flags), 'b.json': configcatDocument() },
    options: { environments: { own: source('a.json'), cat: source('b.json') } },
  });
}

async function connectProvider({ ports }: Relay, selector?: string) {
  vi.stubEnv('no_grpc_proxy', '127.0.0.1');
  const provider = new FlagdProvider({
    host: '127.0.0.1',
    port: ports.grpc,
    deadlineMs: 20_000,
    selector,
  });
  onTestFinished(() => OpenFeature.clearProviders());
  const domain = expect.getState().currentTestName!;
  await OpenFeature.setProviderAndWait(domain, provider);
  const client = OpenFeature.getClient(domain);
  const changes: unknown[] = [];
  client.addHandler(ProviderEvents.ConfigurationChanged, (event) =>
    changes.push(event?.flagsChanged),
  );
  return { client, changes };
}

let relay: Relay;
beforeAll(async () => {
  relay = await serveTwo(launchRelay);
});
afterAll(() => relay?.dispose());

describe('@openfeature/flagd-provider', () => {
  it('evaluates every type, falsy values included', async () => {
    const { client } = await connectProvider(relay, 'own');
    expect(await client.getBooleanValue('off', true)).toBe(false);
    expect(await client.getNumberValue('zero', 1)).toBe(0);
    expect(await client.getStringValue('empty', 'default')).toBe('');
    expect(await client.getObjectDetails('object', {})).toMatchObject({
      value: object,
      variant: 'a',
      flagMetadata: { owner: 'shop' },
    });
    expect(
      await client.getBooleanDetails('nested', false, { org: { paid: true } }),
    ).toMatchObject({ value: true, reason: 'TARGETING_MATCH' });
  });

  it.each([
    ['disabled', { reason: 'DISABLED' }],
    ['nope', { errorCode: 'FLAG_NOT_FOUND' }],
    ['zero', { errorCode: 'TYPE_MISMATCH' }],
    ['broken', { errorCode: 'PARSE_ERROR' }],
    ['split', { errorCode: 'GENERAL' }],
  ])("gives the caller's default for %s", async (key, details) => {
    const { client } = await connectProvider(relay, 'flagSetId=own');
    expect(await client.getBooleanDetails(key, true)).toMatchObject({
      value: true,
      ...details,
    });
  });

  it("does not take a value without a variant for the caller's default", async () => {
    const { byCountry } = configcatDocument().f;
    const document = configcatDocument({
      byCountry: { ...byCountry, i: undefined },
    });
    const { client } = await connectProvider(await serveDocument(document));
    expect(await client.getStringDetails('byCountry', 'default')).toMatchObject(
      { value: 'no', reason: 'DEFAULT' },
    );
  });

  it('hears of an edit and drops its cached value, though its stream names no environment', async () => {
    const own = await serveTwo(startRelay);
    const { client, changes } = await connectProvider(own, 'own');
    await client.getNumberValue('zero', 1);
    expect(await client.getNumberDetails('zero', 1)).toMatchObject({
      reason: 'CACHED',
    });
    own.folder.write('a.json', flagFile({ ...flags, zero: 7 }));
    await expect.poll(() => changes).toEqual([['zero']]);
    expect(await client.getNumberValue('zero', 1)).toBe(7);
  });
});

describe.each(['v1', 'v2'] as const)('version %s', (version) => {
  const mismatch = (part: string) => ({
    code: 'INVALID_ARGUMENT',
    details: expect.stringContaining(part),
  });

  it.each([
    ['Int', 'large', { value: '-9007199254740991' }],
    ['Int', 'zero', { value: '0' }],
    ['Int', 'fraction', mismatch('the number 1.5')],
    ['Int', 'vast', mismatch('the number 9223372036854776000')],
    ['Float', 'vast', { value: 2 ** 63 }],
    ['String', 'off', mismatch('a boolean')],
    ['Object', 'object', { value: toStruct(object) }],
    ['Object', 'list', mismatch('a list')],
  ])(
    'answers Resolve%s for %s, and truncates nothing',
    async (type, flagKey, expected) => {
      expect(
        await connectGrpc(relay).call(
          `${version}/Resolve${type}`,
          { flagKey },
          { 'flagd-selector': 'own' },
        ),
      ).toMatchObject(expected);
    },
  );

  it('asks for a selector when there are several environments', async () => {
    expect(await connectGrpc(relay).call(`${version}/ResolveBoolean`)).toEqual({
      code: 'FAILED_PRECONDITION',
      details: expect.stringContaining('selector'),
    });
  });
});

it('marks a list as an error in ResolveAll, and serves the rest', async () => {
  const all = await connectGrpc(relay).call(
    'v1/ResolveAll',
    {},
    { 'flagd-selector': 'own' },
  );
  expect(all.flags.list).toEqual({ reason: 'ERROR', metadata: {} });
  expect(all.flags.disabled).toEqual({ reason: 'DISABLED', metadata: {} });
  expect(all.flags.object.objectValue).toEqual(toStruct(object));
});

describe('the event stream', () => {
  async function listen(target: { ports: { grpc: number } }, metadata = {}) {
    const stream = connectGrpc(target).stream('v1/EventStream', {}, metadata);
    await expect
      .poll(() => stream.messages[0])
      .toEqual({ type: 'provider_ready' });
    return () =>
      stream.messages
        .filter(({ type }) => type === 'configuration_change')
        .map(changesIn);
  }

  it('names the flags that changed, and to a client key only those that it sees', async () => {
    const hidden = (variant: string) => ({ client: false, default: variant });
    const before = {
      same: 1,
      edited: 1,
      removed: 1,
      secret: hidden('on'),
      withdrawn: { default: 'on' },
    };
    const keys = { server: ['s'], client: ['c'] };
    const own = await serveDocument(flagFile(before), { keys });
    const server = await listen(own, { 'x-api-key': 's' });
    const client = await listen(own, { 'x-api-key': 'c' });

    own.edit(flagFile({ ...before, secret: hidden('off') }));
    await expect.poll(server).toEqual([{ secret: 'update' }]);
    own.edit(
      flagFile({ same: 1, edited: 2, added: 1, withdrawn: hidden('on') }),
    );
    const both = { edited: 'update', added: 'write', removed: 'delete' };
    await expect
      .poll(() => server()[1])
      .toEqual({ ...both, secret: 'delete', withdrawn: 'update' });
    await expect.poll(client).toEqual([{ ...both, withdrawn: 'delete' }]);
  });

  it('names every flag when the default attributes change', async () => {
    const own = await serveDocument(flagFile({ a: 1, b: 2 }));
    const changes = await listen(own);
    const source = { type: 'file', path: 'flags.json' };
    await own.reload({
      environments: {
        default: { source, default_user_attributes: { region: 'eu' } },
      },
    });
    await expect.poll(changes).toEqual([{ a: 'update', b: 'update' }]);
  });

  it('tells a slow reader of every key in one event, even of an edit that was undone', async () => {
    const own = await serveDocument(flagFile({ a: 0, b: 0 }));
    const valve = await startValve(own.ports.grpc);
    const slow = await listen({ ports: { grpc: valve.port } });
    const quick = await listen(own);
    valve.shut();
    // This key makes the first event too large for the reader's window.
    const long = { ['k'.repeat(500_000)]: 0 };
    const edits = [{}, { a: 1 }, { b: 1 }, { b: 1, c: 1 }];
    for (const [index, edit] of edits.entries()) {
      own.edit(flagFile({ a: 0, b: 0, ...long, ...edit }));
      await expect.poll(() => quick().length).toBe(index + 1);
    }
    valve.open();
    await expect
      .poll(() => slow().slice(1))
      .toEqual([{ a: 'update', b: 'update', c: 'write' }]);
  });
});
