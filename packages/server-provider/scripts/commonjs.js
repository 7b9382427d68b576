// Runs before either provider is packed, and adds dist/cjs for `require`. Core
// and client are ES modules only, so their code and types are copied in.
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { buildSync } from 'esbuild';

const out = 'dist/cjs';
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

/**
 * @param {string} from
 * @param {string} to
 * @returns {void}
 */
function copyTypes(from, to) {
  for (const name of readdirSync(from, { recursive: true, encoding: 'utf8' })) {
    if (!name.endsWith('.d.ts')) continue;
    const file = join(to, name);
    const up = relative(dirname(file), out).replaceAll('\\', '/') || '.';
    const text = readFileSync(join(from, name), 'utf8');
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(
      file,
      text.replace(/from '@flagrelay\/(\w+)'/g, `from '${up}/$1/index.js'`),
    );
  }
}

rmSync(out, { recursive: true, force: true });
copyTypes('dist', out);
for (const name of ['core', 'client']) {
  copyTypes(`../${name}/dist`, join(out, name));
}
buildSync({
  entryPoints: Object.values(manifest.exports).map((entry) => entry.import),
  outdir: out,
  bundle: true,
  format: 'cjs',
  platform: 'node',
  external: ['@openfeature/*', 're2js'],
});
writeFileSync(join(out, 'package.json'), '{ "type": "commonjs" }\n');
