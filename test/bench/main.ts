// `npm run bench` runs the two headline benchmarks, `npm run bench -- all` every
// one, and `npm run bench -- NAME…` those named. docs/performance.md has the method.
import { readdirSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';

const available = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith('.ts') && file !== 'main.ts')
  .filter((file) =>
    /^export async function benchmark\(/m.test(
      readFileSync(join(import.meta.dirname, file), 'utf8'),
    ),
  )
  .map((file) => file.slice(0, -'.ts'.length));

const asked = process.argv.slice(2);
const chosen =
  asked.length === 0
    ? ['engine', 'ofrep']
    : asked[0] === 'all'
      ? available
      : asked;
const unknown = chosen.find((name) => !available.includes(name));
if (unknown) {
  console.error(
    `There is no benchmark "${unknown}". There are: ${available.join(', ')}.`,
  );
  process.exit(2);
}

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) {
  console.log(`\n## ${name}\n`);
  const { benchmark } = await import(`./${name}.ts`);
  await benchmark();
}
