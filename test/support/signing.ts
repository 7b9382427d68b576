import { generateKeyPairSync } from 'node:crypto';
import { flagFile } from './relay.ts';

export const newPem = (namedCurve = 'P-256') =>
  generateKeyPairSync('ec', { namedCurve }).privateKey.export({
    type: 'pkcs8',
    format: 'pem',
  });
export const source = (path) => ({ type: 'file', path });
export const signing = { private_key_file: 'signing.pem' };
const plan = {
  variants: { free: 'free', pro: 'pro' },
  targets: { pro: ['rich'] },
  default: 'free',
};

/** A relay that signs, with the environments `live` and `test`. */
export function signingSetup() {
  return {
    files: {
      'signing.pem': newPem(),
      'live.json': flagFile({ price: 10, cheap: 1, plan }),
      'test.json': flagFile({ price: 0 }),
    },
    options: {
      signing,
      environments: {
        live: {
          source: source('live.json'),
          keys: { server: ['key'], client: ['web'] },
        },
        test: { source: source('test.json') },
      },
    },
  };
}
