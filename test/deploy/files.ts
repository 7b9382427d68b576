import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { launch, root } from '../support/process.ts';

export const deployPath = (path: string) => join(root, 'deploy', path);
export const readText = (path: string) =>
  readFileSync(deployPath(path), 'utf8');
/** A YAML or JSON file under deploy/. */
export const readData = (path: string) =>
  parse(readText(path), { merge: true });

/** Runs a program to its end and gives its output, or throws with that. */
export async function run(
  command: string[],
  options?: Parameters<typeof launch>[1],
) {
  const running = launch(command, { ...options, group: true });
  onTestFinished(async () => void (await running.stop()));
  const status = await running.exited;
  const { stdout, stderr } = running.output;
  if (status === 0) return stdout;
  throw new Error(`${command[0]} exited with ${status}:\n${stdout}${stderr}`);
}
