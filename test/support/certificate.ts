import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

// Node reads certificates but cannot write them, and the tests need only Node.

function der(tag: number, ...parts: Buffer[]) {
  const content = Buffer.concat(parts);
  const size = content.length;
  const length =
    size < 0x80
      ? [size]
      : size < 0x100
        ? [0x81, size]
        : [0x82, size >> 8, size & 0xff];
  return Buffer.from([tag, ...length, ...content]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const objectId = (hex: string) => der(0x06, Buffer.from(hex, 'hex'));
const ecdsaWithSha256 = sequence(objectId('2a8648ce3d040302'));
const commonName = objectId('550403');
const subjectAltName = objectId('551d11');

function daysFromNow(days: number) {
  const time = new Date(Date.now() + days * 86_400_000).toISOString();
  return der(0x17, Buffer.from(`${time.replace(/\D/g, '').slice(2, 14)}Z`));
}

/** A self-signed certificate for a host name, and its key, both as PEM. */
export function makeCertificate(host: string) {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const text = Buffer.from(host);
  const name = sequence(der(0x31, sequence(commonName, der(0x0c, text))));
  const hosts = der(0x04, sequence(der(0x82, text)));
  const body = sequence(
    der(0xa0, der(0x02, Buffer.from([2]))),
    der(0x02, Buffer.from([1])),
    ecdsaWithSha256,
    name,
    sequence(daysFromNow(-1), daysFromNow(1)),
    name,
    pair.publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(sequence(subjectAltName, hosts))),
  );
  const signature = sign('sha256', body, pair.privateKey);
  const signed = der(0x03, Buffer.from([0]), signature);
  return {
    cert: String(new X509Certificate(sequence(body, ecdsaWithSha256, signed))),
    key: String(pair.privateKey.export({ type: 'pkcs8', format: 'pem' })),
  };
}
