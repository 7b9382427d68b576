import { reportCycles } from '../../compiler/dependencies.ts';
import type { Format } from '../../compiler/format.ts';
import { mapInSteps } from '../../compiler/steps.ts';
import { isObject, type JsonValue } from '../../json.ts';
import { readConfig } from './config.ts';
import { compileSetting } from './setting.ts';
import { synonyms } from './user.ts';

/** GO Feature Flag's files have their flags at the top, under any name. */
function isGoffFlag(value: JsonValue | undefined): boolean {
  if (!isObject(value) || !('variations' in value)) return false;
  // A setting may have these names too, but it has a type.
  return isObject(value.defaultRule) && !('t' in value.defaultRule);
}

/** ConfigCat's `config_v6.json`. */
export const configcat: Format = {
  synonyms,

  // A config without flags has its preferences only.
  detect: (document) =>
    (isObject(document.f) || isObject(document.p)) &&
    Object.keys(document).every(
      (key) => key.length === 1 || key === '$schema',
    ) &&
    ![document.f, document.p].some(isGoffFlag),

  *compile(document, compilation) {
    if (!document.has('p')) document.get('f').map();
    const config = yield* readConfig(document, compilation);
    const flags = yield* mapInSteps(config.settings.values(), (setting) => ({
      part: setting.part,
      evaluate: setting.define(() => compileSetting(setting, config)),
      client: true,
      track: true,
    }));
    yield* reportCycles(compilation.parts);
    return flags;
  },
};
