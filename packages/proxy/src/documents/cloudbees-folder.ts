import { relative, sep } from 'node:path';
import { isObject, type JsonObject } from '@flagrelay/core';
import { memoize } from '../memoize.ts';
import { InputError } from './input-error.ts';
import { parseFile, type Parsed, type RawFile } from './parse.ts';
import type { DocumentLimits } from './syntax.ts';

const sections = ['experiments', 'target_groups'];

/**
 * Joins a CloudBees configuration-as-code folder into one document, or gives
 * `undefined` for any other folder. Archived experiments, and whatever lies
 * beside the two sections, are left out. Throws `InputError`.
 */
export function joinCloudbeesFolder(
  name: string,
  files: readonly RawFile[],
  limits: DocumentLimits,
): Parsed | undefined {
  const parse = memoize((file: RawFile) => parseFile(file, limits));
  const members = files.flatMap((file) => {
    const [section = '', ...rest] = relative(name, file.name).split(sep);
    return sections.includes(section)
      ? [{ file, section, key: rest.join('/') }]
      : [];
  });
  if (!members.some(({ file }) => hasCloudbeesType(() => parse(file)))) {
    return undefined;
  }

  const served = members.filter(({ key }) => !key.startsWith('archived/'));
  const read = (wanted: string): JsonObject =>
    Object.fromEntries(
      served
        .filter(({ section }) => section === wanted)
        .map(({ file, key }) => {
          const { value } = parse(file);
          if (value !== null) return [key, value];
          // It may be half written, and skipping it would drop its flag.
          const message = 'this file is empty. Fill it, or remove it.';
          throw new InputError({ file: file.name, message });
        }),
    );

  return {
    value: {
      cloudbees: 1,
      ...Object.fromEntries(
        sections.map((section) => [section, read(section)]),
      ),
    },
    locator() {
      const locatorOf = memoize((file: RawFile) => parse(file).locator());
      const owners = new Map(
        served.map(({ file, section, key }) => [`${section}/${key}`, file]),
      );
      return (path, inKey) => {
        const file = owners.get(path.slice(0, 2).join('/'));
        return file ? locatorOf(file)(path.slice(2), inKey) : { file: name };
      };
    },
  };
}

function hasCloudbeesType(parse: () => Parsed): boolean {
  try {
    const { value } = parse();
    const type = isObject(value) && value.type;
    return type === 'experiment' || type === 'target-group';
  } catch (error) {
    // Whichever way the folder is then read reports this file.
    if (error instanceof InputError) return false;
    throw error;
  }
}
