import { beforeAll, expect, it } from 'vitest';
import { flagFile, serveDocument } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import {
  askGoClient,
  startPythonClient,
  type Answer,
  type Question,
} from './questions.ts';
import {
  buildGoClient,
  installPython,
  installTimeoutMs,
} from './toolchains.ts';

const document = flagFile({
  checkout: {
    metadata: { owner: 'shop' },
    variants: { classic: 'v1', compact: 'v2' },
    rules: [
      { when: { attribute: 'age', op: 'eq', value: 30 }, serve: 'compact' },
    ],
    default: 'classic',
  },
  payments: true,
  limit: { variants: { low: 5 }, default: 'low' },
  ratio: { variants: { half: 0.5 }, default: 'half' },
  theme: { variants: { dark: { colors: ['black'] } }, default: 'dark' },
  halves: { default: { split: { on: 50, off: 50 } } },
  greeting: 'hello',
  retired: { enabled: false, default: 'on' },
});

type Ask = (url: string, key: string, asked: Question[]) => Promise<Answer[]>;

function behavesAsAnOfrepProvider(askWith: Ask) {
  async function ask(questions: Question[], apiKey = 'server-key') {
    const keys = { server: ['server-key'] };
    const { url } = await serveDocument(document, { keys });
    return askWith(url, apiKey, questions);
  }

  it('gets values of every type, with their variants and reasons', async () => {
    const aged = (age: number): Question => ({
      key: 'checkout',
      type: 'string',
      targetingKey: 'u1',
      attributes: { age },
    });
    const answers = await ask([
      aged(30),
      aged(30.5),
      { key: 'payments', type: 'boolean' },
      { key: 'limit', type: 'integer' },
      { key: 'ratio', type: 'float' },
      { key: 'theme', type: 'object' },
      { key: 'halves', type: 'boolean', targetingKey: 'u1' },
    ]);
    const metadata = { owner: 'shop' };
    expect(answers).toMatchObject([
      { value: 'v2', variant: 'compact', reason: 'TARGETING_MATCH', metadata },
      { value: 'v1', variant: 'classic', reason: 'DEFAULT' },
      { value: true, variant: 'on', reason: 'STATIC' },
      { value: 5 },
      { value: 0.5 },
      { value: { colors: ['black'] } },
      { reason: 'SPLIT' },
    ]);
  });

  it('gets results that have no variant', async () => {
    const answers = await ask([
      { key: 'greeting', type: 'string' },
      { key: 'retired', type: 'boolean' },
    ]);
    expect(answers).toMatchObject([
      { value: 'hello', reason: 'STATIC' },
      { value: false, reason: 'DISABLED' },
    ]);
  });

  it('names each error, and serves the default', async () => {
    const answers = await ask([
      { key: 'absent', type: 'string' },
      { key: 'halves', type: 'boolean' },
      { key: 'payments', type: 'string' },
    ]);
    expect(answers).toMatchObject([
      { value: 'fallback', errorCode: 'FLAG_NOT_FOUND' },
      { value: false, errorCode: 'TARGETING_KEY_MISSING' },
      { value: 'fallback', errorCode: 'TYPE_MISMATCH' },
    ]);
  });

  it('gets nothing with a wrong key', async () => {
    const answers = await ask([{ key: 'payments', type: 'boolean' }], 'wrong');
    expect(answers).toMatchObject([{ value: false, reason: 'ERROR' }]);
  });
}

describeWith(
  { go: findProgram('go') },
  "OpenFeature's Go OFREP provider",
  () => {
    let program: string;
    beforeAll(
      async () => void (program = await buildGoClient()),
      installTimeoutMs,
    );
    behavesAsAnOfrepProvider((...args) => askGoClient(program, ...args));
  },
);

describeWith(
  { python3: findProgram('python3') },
  "OpenFeature's Python OFREP provider",
  () => {
    let python: string;
    beforeAll(
      async () => void (python = await installPython()),
      installTimeoutMs,
    );
    behavesAsAnOfrepProvider((url, apiKey, questions) =>
      startPythonClient(python, 'ofrep', url, apiKey).ask(questions),
    );
  },
);
