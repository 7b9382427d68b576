// An app with no SDK asks at start whether it may run, and verifies its update.
//   node bin/flagrelay.js serve examples/app-version/flags.yml
//   node examples/app-version/check.js 1.9.0
/* global AbortSignal, console, fetch */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';

const { RELAY_URL = 'http://localhost:8050', DOWNLOADS = import.meta.dirname } =
  process.env;
const [appVersion = '1.0.0'] = process.argv.slice(2);

// An app that cannot reach the relay runs: an outage must not lock people out.
const address = `${RELAY_URL}/v1/values?appVersion=${encodeURIComponent(appVersion)}`;
const values = await fetch(address, { signal: AbortSignal.timeout(10_000) })
  .then((response) => response.json())
  .catch(() => ({}));
const { action = 'none', message = 'No answer.' } =
  values['version-gate'] ?? {};
console.log(`${action}: ${message}`);

if (action.endsWith('-update')) {
  const { version, url, sha256 } = values['update-manifest'];
  // A folder stands in for the download site.
  const download = await readFile(join(DOWNLOADS, url));
  const isWhole =
    createHash('sha256').update(download).digest('hex') === sha256;
  console.log(`${version} ${isWhole ? 'is ready to install' : 'is damaged'}.`);
}
process.exitCode = ['maintenance', 'forced-update'].includes(action) ? 1 : 0;
