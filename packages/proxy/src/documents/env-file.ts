import { InputError } from './input-error.ts';

/** Throws `InputError` for lines of `NAME=value`, which YAML reads as one long text. */
export function refuseEnvFile(file: string, text: string): void {
  const firstLine = /^[ \t]*([^#\s].*)/m.exec(text)?.[1] ?? '';
  const name = /^(?:export )?([\w.-]+)=/.exec(firstLine)?.[1];
  if (name === undefined || /:(?:\s|$)/.test(firstLine)) return;
  throw new InputError({
    file,
    message: `this is a .env or properties file, not a flag file. Start a .yml file with the lines "flagrelay: 1" and "flags:", and indent each flag below them as "${name}: value".`,
  });
}
