import { onTestFinished } from 'vitest';
import { launch, root } from '../support/process.ts';

/** What a client in another language is to evaluate. */
export interface Question {
  key: string;
  type: 'boolean' | 'string' | 'integer' | 'float' | 'object';
  targetingKey?: string;
  attributes?: object;
}

/** The details that it got. */
export interface Answer {
  value: unknown;
  variant?: string;
  reason: string;
  errorCode?: string;
  metadata?: object;
}

/** Runs python/client.py with one provider, for one test. */
export function startPythonClient(
  python: string,
  provider: 'ofrep' | 'inprocess' | 'remote',
  url: string,
  apiKey: string,
) {
  const script = `${root}test/interop/python/client.py`;
  const client = launch([python, script, provider, url, apiKey]);
  onTestFinished(async () => void (await client.stop()));
  let asked = 0;
  return {
    async ask(questions: Question[]): Promise<Answer[]> {
      const id = ++asked;
      client.child.stdin.write(`${JSON.stringify(questions)}\n`);
      const [, line] = await client.waitFor(
        new RegExp(`^${id} (\\[.*\\])\\n`, 'm'),
      );
      return JSON.parse(line);
    },
    /** Lets the provider shut down, which sends its last events. */
    close() {
      client.child.stdin.end();
      return client.exited;
    },
  };
}

/** Runs the Go program to its end. */
export async function askGoClient(
  program: string,
  url: string,
  apiKey: string,
  questions: Question[],
): Promise<Answer[]> {
  const client = launch([program, url, apiKey, JSON.stringify(questions)]);
  onTestFinished(async () => void (await client.stop()));
  const [line] = await client.waitFor(/^\[.*\n/m);
  return JSON.parse(line);
}
