import { expect, it } from 'vitest';
import { isExemptAddress } from './no-proxy.ts';

it.each([
  ['192.0.2.77', 'a.test, 192.0.2.0/24', true],
  ['192.0.2.200', '192.0.2.0/25', false],
  ['192.0.2.7', '192.0.2.99/24', true],
  ['192.0.2.7', '192.0.2.0/33,192.0.2.0/,/8', false],
  ['192.0.2.7', '::/0', false],
  ['[2001:db8::1]', '2001:db8::/32', true],
  ['[2001:db8::1]', '2001:DB8:0::1', true],
  ['[2001:db9::1]', '2001:db8::/32', false],
  ['a.test', '0.0.0.0/0', false],
  ['a.test', 'b.test,*', true],
  ['192.0.2.7', '', false],
])('judges %s by NO_PROXY=%s', (hostname, noProxy, expected) => {
  expect(isExemptAddress(hostname, noProxy)).toBe(expected);
});
