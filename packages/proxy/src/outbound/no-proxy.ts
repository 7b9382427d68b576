import { BlockList, isIP } from 'node:net';

/**
 * Whether `NO_PROXY` covers a URL's host by an address, a range such as
 * `10.0.0.0/8` or `*`. As in Go, a name is not resolved. undici matches names.
 */
export function isExemptAddress(hostname: string, noProxy: string): boolean {
  const entries = noProxy.split(/[,\s]+/);
  if (entries.includes('*')) return true;
  const host = hostname.replace(/^\[|\]$/g, '');
  if (!isIP(host)) return false;
  const exempt = new BlockList();
  for (const entry of entries) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    if (isIP(address) !== isIP(host)) continue;
    const width = isIP(address) === 4 ? 32 : 128;
    const bits = Number(prefix ?? width);
    if (bits <= width) exempt.addSubnet(address, bits, getFamily(address));
  }
  return exempt.check(host, getFamily(host));
}

function getFamily(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 4 ? 'ipv4' : 'ipv6';
}
