import { relative, sep } from 'node:path';
import { isObject, type JsonObject } from '@flagrelay/core';
import { memoize } from '../memoize.ts';
import { InputError } from './input-error.ts';
import type { Parsed, RawFile } from './parse.ts';

const sections = ['experiments', 'target_groups'];

interface Member {
  readonly file: RawFile;
  readonly section: string;
  readonly key: string;
}

/**
 * Joins a CloudBees configuration-as-code folder into one document, or gives
 * `undefined` for any other folder. Archived experiments, and whatever lies
 * beside the two sections, are left out. Throws `InputError`.
 */
export async function joinCloudbeesFolder(
  name: string,
  files: readonly RawFile[],
  parse: (file: RawFile) => Promise<Parsed>,
): Promise<Parsed | undefined> {
  const members = files.flatMap((file) => {
    const [section = '', ...rest] = relative(name, file.name).split(sep);
    return sections.includes(section)
      ? [{ file, section, key: rest.join('/') }]
      : [];
  });
  if (!(await hasCloudbeesType(members, parse))) return undefined;

  const served: (Member & { parsed: Parsed })[] = [];
  for (const member of members) {
    if (member.key.startsWith('archived/')) continue;
    const parsed = await parse(member.file);
    if (parsed.value === null) {
      // It may be half written, and skipping it would drop its flag.
      const message = 'this file is empty. Fill it, or remove it.';
      throw new InputError({ file: member.file.name, message });
    }
    served.push({ ...member, parsed });
  }
  const read = (wanted: string): JsonObject =>
    Object.fromEntries(
      served
        .filter(({ section }) => section === wanted)
        .map(({ key, parsed }) => [key, parsed.value]),
    );

  return {
    value: {
      cloudbees: 1,
      ...Object.fromEntries(
        sections.map((section) => [section, read(section)]),
      ),
    },
    locator() {
      const getLocator = memoize((file: Parsed) => file.locator());
      const owners = new Map(
        served.map(({ parsed, section, key }) => [`${section}/${key}`, parsed]),
      );
      return (path, inKey) => {
        const file = owners.get(path.slice(0, 2).join('/'));
        return file ? getLocator(file)(path.slice(2), inKey) : { file: name };
      };
    },
  };
}

async function hasCloudbeesType(
  members: readonly Member[],
  parse: (file: RawFile) => Promise<Parsed>,
): Promise<boolean> {
  for (const { file } of members) {
    try {
      const { value } = await parse(file);
      const type = isObject(value) && value.type;
      if (type === 'experiment' || type === 'target-group') return true;
    } catch (error) {
      // Whichever way the folder is then read reports this file.
      if (!(error instanceof InputError)) throw error;
    }
  }
  return false;
}
