import { expect, it, onTestFinished, vi } from 'vitest';
import { startUpstream } from '../../../../test/support/relay.ts';
import { openDynamodb } from './dynamodb.ts';

vi.stubEnv('AWS_ACCESS_KEY_ID', 'dummy');
vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'dummy');
vi.stubEnv('AWS_REGION', 'us-east-1');
vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
vi.stubEnv('AWS_PROFILE', undefined);

it('does not report a write as lost when only its retry was refused', async () => {
  const error = (name: string): object => ({
    __type: `com.amazonaws.dynamodb.v20120810#${name}`,
    message: name,
  });
  const answers: [number, object][] = [
    [200, {}],
    [500, error('InternalServerError')],
    [400, error('ConditionalCheckFailedException')],
    [400, error('ConditionalCheckFailedException')],
  ];
  const { url } = await startUpstream((_, response) => {
    const [status, body] = answers.shift() ?? [400, {}];
    response.writeHead(status).end(JSON.stringify(body));
  });
  const store = openDynamodb({ enabled: true, url, table: 'cache' }, 20_000);
  onTestFinished(() => store.close());

  const stored = await store.read('key');
  const bytes = Buffer.from('value');
  await expect(stored.replace(bytes)).rejects.toThrow('ConditionalCheckFailed');
  expect(await stored.replace(bytes)).toBe(false);
});
