// A server-rendered React page whose flags do not flicker, and then stay live.
//   npm start                         # the relay
//   node examples/react/server.js     # then open /?user=ann&email=ann@example.com
/* global console */
import { join } from 'node:path';
import { FlagrelayProvider } from '@flagrelay/server-provider';
import { FlagrelayWebProvider } from '@flagrelay/web-provider';
import { OpenFeature } from '@openfeature/server-sdk';
import { OpenFeature as WebOpenFeature } from '@openfeature/web-sdk';
import { build } from 'esbuild';
import express from 'express';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { App } from './app.js';

const {
  RELAY_URL = 'http://localhost:8050',
  SERVER_KEY,
  CLIENT_KEY,
  PORT = 3000,
} = process.env;

const provider = new FlagrelayProvider({
  endpoint: RELAY_URL,
  apiKey: SERVER_KEY,
});
await OpenFeature.setProviderAndWait(provider);

const { outputFiles } = await build({
  entryPoints: [join(import.meta.dirname, 'browser.js')],
  bundle: true,
  format: 'esm',
  write: false,
});

// The web SDK holds one user's flags at a time, so renders take turns.
let turn = Promise.resolve();

/**
 * @param {import('@flagrelay/server-provider').Bootstrap} bootstrap
 * @returns {Promise<string>}
 */
function render(bootstrap) {
  const html = turn.then(async () => {
    // With no endpoint it sends nothing: the browser records the exposures.
    await WebOpenFeature.setProviderAndWait(
      new FlagrelayWebProvider({ bootstrap }),
    );
    return renderToString(createElement(App));
  });
  turn = html.catch(() => undefined);
  return html;
}

const app = express();
app.get('/browser.js', (request, response) => {
  response.type('js').send(outputFiles[0].text);
});
app.get('/', async (request, response) => {
  // Take yours from the session.
  const { user = 'guest', email } = request.query;
  const context = { targetingKey: String(user), email };
  const bootstrap = provider.bootstrap(context);
  const options = { endpoint: RELAY_URL, apiKey: CLIENT_KEY, bootstrap };
  // A "</script>" in a value must not end the element.
  const data = JSON.stringify({ options, context }).replaceAll('<', '\\u003c');
  response.set('Cache-Control', 'private, no-store').send(`<!doctype html>
<meta charset="utf-8"><title>Shop</title><link rel="icon" href="data:,">
<div id="root">${await render(bootstrap)}</div>
<script id="flags" type="application/json">${data}</script>
<script type="module" src="/browser.js"></script>`);
});

const server = app.listen(PORT, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
