import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { launch } from '../support/process.ts';
import { flagFile, serveDocument, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { freePort } from '../support/valve.ts';

const nginx = findProgram('nginx');

describeWith({ nginx }, 'behind nginx', () => {
  it('sends each event at once with gzip accepted, and logs no key', async () => {
    const relay = await serveDocument(
      flagFile({ a: 'one' }),
      { keys: { client: ['the-key'] } },
      { http: { sse: { heart_beat_interval: 3600 } } },
    );
    const port = await freePort();
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
    const folder = temporaryFolder({
      'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {}
        http {
          ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
          access_log access.log;
          gzip on; gzip_types *; gzip_proxied any; gzip_min_length 0;
          server { listen 127.0.0.1:${port}; location / { proxy_pass ${relay.url}; } }
        }`,
    });
    const front = launch([
      nginx!,
      '-p',
      folder.path,
      '-c',
      'nginx.conf',
      '-e',
      'stderr',
    ]);
    onTestFinished(async () => void (await front.stop()));
    const base = `http://127.0.0.1:${port}`;
    const headers = { 'x-api-key': 'the-key', 'accept-encoding': 'gzip' };
    const bulk = await vi.waitFor(
      () =>
        fetch(`${base}/ofrep/v1/evaluate/flags`, { method: 'POST', headers }),
      20_000,
    );
    const { requestUri } = (await bulk.json()).eventStreams[0].endpoint;

    const closing = new AbortController();
    const texts = ['', ''];
    for (const [index, path] of [
      '/sse/default/eval-all',
      requestUri,
    ].entries()) {
      const { body, headers: got } = await fetch(base + path, {
        headers,
        signal: closing.signal,
      });
      expect(got.get('content-encoding')).toBe('gzip');
      const write = (text: string) => void (texts[index] += text);
      body!
        .pipeThrough(new TextDecoderStream())
        .pipeTo(new WritableStream({ write }))
        .catch(() => undefined);
    }
    await expect.poll(() => texts[0]).toContain('"one"');
    relay.edit(flagFile({ a: 'two' }));
    await expect.poll(() => texts[0]).toContain('"two"');
    await expect.poll(() => texts[1]).toContain('refetchEvaluation');

    closing.abort();
    const accessLog = () =>
      readFileSync(join(folder.path, 'access.log'), 'utf8');
    await expect.poll(accessLog).toContain('/ofrep/v1/events?token=');
    expect(accessLog()).not.toContain('the-key');
  });
});
