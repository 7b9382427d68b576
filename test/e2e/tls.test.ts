import { once } from 'node:events';
import { get } from 'node:https';
import { connect as connectPlain } from 'node:net';
import { json } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { credentials } from '@grpc/grpc-js';
import { expect, it } from 'vitest';
import { makeCertificate } from '../support/certificate.ts';
import { connectGrpc } from '../support/configcat.ts';
import { toUser } from '../support/grpc.ts';
import type { Relay } from '../support/process.ts';
import { flagFile, startRelay } from '../support/relay.ts';

const [a, b] = ['a.test', 'b.test'].map(makeCertificate);
const files = {
  'flags.json': flagFile({ a: 'one' }),
  'a.crt': a.cert,
  'a.key': a.key,
  'b.crt': b.cert,
  'b.key': b.key,
};

function optionsWith(names: string[], tls = {}) {
  const certificates = names.map((name) => ({
    cert: `${name}.crt`,
    key: `${name}.key`,
  }));
  return {
    environments: { default: { source: { type: 'file', path: 'flags.json' } } },
    tls: { enabled: true, certificates, ...tls },
  };
}

/** The certificate that the HTTP port and the gRPC port each present, or why not. */
function presented({ ports }: Relay, options = {}) {
  return Promise.all(
    [ports.http, ports.grpc].map(async (port) => {
      const socket = connect({
        host: '127.0.0.1',
        port,
        rejectUnauthorized: false,
        ...options,
      });
      try {
        await once(socket, 'secureConnect');
        return String(socket.getPeerX509Certificate());
      } catch (error) {
        return error.code;
      } finally {
        socket.destroy();
      }
    }),
  );
}

function secureGrpc(relay: Relay) {
  const trust = credentials.createSsl(Buffer.from(a.cert));
  return connectGrpc(
    relay,
    { 'grpc.ssl_target_name_override': 'a.test' },
    trust,
  );
}

it('serves HTTP and gRPC over TLS only, with the certificate for the name asked for', async () => {
  const relay = await startRelay({ files, options: optionsWith(['a', 'b']) });
  // The first call is large, and arrives while the gRPC server is still loading.
  const request = { key: 'a', user: toUser({ text: 'x'.repeat(500_000) }) };
  expect(
    await secureGrpc(relay).call('configcat/EvalFlag', request),
  ).toMatchObject({ stringValue: 'one' });
  const url = `https://127.0.0.1:${relay.ports.http}/v1/values`;
  const [response] = await once(
    get(url, { ca: b.cert, servername: 'b.test' }),
    'response',
  );
  expect(await json(response)).toEqual({ a: 'one' });

  expect(await presented(relay, { servername: 'b.test' })).toEqual([
    b.cert,
    b.cert,
  ]);
  expect(await presented(relay, { servername: 'other.test' })).toEqual([
    a.cert,
    a.cert,
  ]);
  expect(await presented(relay)).toEqual([a.cert, a.cert]);
  await expect(relay.get('/v1/values')).rejects.toThrow();
  expect(await connectGrpc(relay).call('health/Check')).toMatchObject({
    code: 'UNAVAILABLE',
  });
});

it('takes renewed files for new connections, keeps open ones, and survives a bad file', async () => {
  const relay = await startRelay({ files, options: optionsWith(['a']) });
  const stream = secureGrpc(relay).stream('configcat/EvalFlagStream', {
    key: 'a',
  });
  await expect.poll(() => stream.messages.length).toBe(1);
  const renewed = makeCertificate('a.test');
  relay.folder.write('a.crt', renewed.cert);
  await expect.poll(relay.log).toContain('the old certificates stay in use');
  expect(await presented(relay)).toEqual([a.cert, a.cert]);

  relay.folder.write('a.key', renewed.key);
  await expect
    .poll(() => presented(relay))
    .toEqual([renewed.cert, renewed.cert]);
  expect(await presented(relay, { servername: 'a.test' })).toEqual([
    renewed.cert,
    renewed.cert,
  ]);
  relay.folder.write('flags.json', flagFile({ a: 'two' }));
  await expect
    .poll(() => stream.messages[1])
    .toMatchObject({ stringValue: 'two' });
});

it('presents no chain that is half written', async () => {
  const relay = await startRelay({ files, options: optionsWith(['a']) });
  const renewed = makeCertificate('a.test');
  relay.folder.write('a.key', renewed.key);
  relay.folder.write('a.crt', renewed.cert);
  const writtenAt = performance.now();
  await expect
    .poll(() => presented(relay))
    .toEqual([renewed.cert, renewed.cert]);
  // The intermediate certificates had this long to follow. A busy machine cannot shorten it.
  expect(performance.now() - writtenAt).toBeGreaterThan(900);
});

it('takes other certificates and another min_version on SIGHUP', async () => {
  const relay = await startRelay({ files, options: optionsWith(['a']) });
  const old = { maxVersion: 'TLSv1.2' };
  expect(await presented(relay, old)).toEqual([a.cert, a.cert]);
  await relay.reload(optionsWith(['b', 'a'], { min_version: 1.3 }));
  expect(await presented(relay)).toEqual([b.cert, b.cert]);
  const refused = 'ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION';
  for (const servername of [undefined, 'a.test']) {
    expect(await presented(relay, { ...old, servername })).toEqual([
      refused,
      refused,
    ]);
  }
});

it('accepts TLS 1.1 only if min_version says so', async () => {
  const relay = await startRelay({ files, options: optionsWith(['a']) });
  const old = {
    minVersion: 'TLSv1.1',
    maxVersion: 'TLSv1.1',
    ciphers: 'DEFAULT:@SECLEVEL=0',
    servername: 'a.test',
  };
  expect(await presented(relay, old)).not.toContain(a.cert);
  await relay.reload(optionsWith(['a'], { min_version: 1.1 }));
  expect(await presented(relay, old)).toEqual([a.cert, a.cert]);
});

it('drops a connection that starts no handshake', async () => {
  const options = { ...optionsWith(['a']), limits: { body_timeout: 0.2 } };
  const { ports } = await startRelay({ files, options });
  for (const port of [ports.http, ports.grpc]) {
    const socket = connectPlain(port, '127.0.0.1').resume();
    await expect.poll(() => socket.closed).toBe(true);
  }
});

it('does not start with a key that does not fit its certificate', async () => {
  await expect(
    startRelay({
      files: { ...files, 'a.key': b.key },
      options: optionsWith(['a']),
    }),
  ).rejects.toThrow(
    /a\.crt: cannot use this certificate with the key .*a\.key/,
  );
});
