import { build } from 'esbuild';
import { chromium, type Browser } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { root } from './process.ts';
import { startUpstream } from './relay.ts';
import { describeWith, findProgram } from './requirements.ts';

export const chromiumPath = findProgram(
  'chromium',
  'chromium-browser',
  'google-chrome',
);

/** A name for loopback that is no secure context, as plain HTTP elsewhere is. */
export const insecureHost = 'app.test';

/** Starts Chromium so that it can reach loopback and nothing else. */
export function launchBrowser() {
  return chromium.launch({
    executablePath: chromiumPath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--no-proxy-server',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      `--host-resolver-rules=MAP ${insecureHost} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost`,
    ],
  });
}

/** Bundles a module's source for browsers. Imports resolve from the root. */
export async function bundle(source: string) {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: root, loader: 'ts' },
    bundle: true,
    format: 'esm',
    write: false,
  });
  return outputFiles[0].text;
}

/** Serves a page that runs `source`, on an origin of its own, for one test. */
export async function servePage(source: string) {
  const script = await bundle(source);
  const html =
    '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><body><script type="module" src="/page.js"></script>';
  const { url } = await startUpstream((request, response) => {
    const isScript = request.url === '/page.js';
    const type = isScript ? 'text/javascript' : 'text/html';
    response.writeHead(200, { 'content-type': type });
    response.end(isScript ? script : html);
  });
  return url;
}

/** Opens a page with storage of its own, for one test. `errors` are uncaught. */
export async function openPage(browser: Browser, url?: string) {
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const errors: Error[] = [];
  page.on('pageerror', (error) => errors.push(error));
  if (url !== undefined) await page.goto(url);
  return { page, errors };
}

/** A suite that shares one Chromium. Without one it is skipped, or fails in CI. */
export function describeInBrowser(
  name: string,
  body: (open: (url?: string) => ReturnType<typeof openPage>) => void,
) {
  describeWith({ Chromium: chromiumPath }, name, () => {
    let browser: Browser;
    beforeAll(async () => void (browser = await launchBrowser()));
    afterAll(() => browser?.close());
    body((url) => openPage(browser, url));
  });
}
