import { expect, it } from 'vitest';
import { flagFile, runCommand, startRelay } from '../support/relay.ts';
import { newPem, signing, source } from '../support/signing.ts';

it('takes the key from keygen, and a new one on reload, but not a bad one', async () => {
  const { stdout, stderr } = await runCommand(['keygen', '--signing']);
  const environments = { live: { source: source('flags.json') } };
  const own = await startRelay({
    files: {
      'flags.json': flagFile({ a: 1 }),
      'signing.pem': Buffer.from(`\uFEFF${stdout}`, 'utf16le'),
    },
    options: { environments },
  });
  const jwks = () => own.get('/.well-known/jwks.json');
  expect((await jwks()).status).toBe(404);
  await own.reload({ environments, signing });
  const printed = JSON.parse(stderr.split('\n')[1]);
  expect(await (await jwks()).json()).toEqual(printed);

  own.folder.write('signing.pem', newPem('P-384'));
  await own.reload({ environments, signing });
  expect(own.log()).toContain('must be an unencrypted P-256 private key');
  expect(await (await jwks()).json()).toEqual(printed);
});
