// Says what a file that is no flag document seems to be, and what to do with it.
import {
  isObject,
  type FormatName,
  type JsonObject,
  type JsonValue,
} from '@flagrelay/core';
import { Place } from './place.ts';

type Recognizer = (document: Place) => string | false;

const hasAny = (place: Place, ...keys: string[]): boolean =>
  keys.some((key) => place.has(key));

const errorField = /^(?:error|message|detail|status|code|title|type|doc)/;

function unsupported(name: string): string {
  return `this seems to be ${name}, which Flagrelay does not read. Write its flags as a Flagrelay file, under "flagrelay: 1" and "flags".`;
}

const otherFiles: readonly Recognizer[] = [
  (document) =>
    document.get('kind').text === 'ConfigMap' &&
    'this is a Kubernetes ConfigMap. Mount it as a volume, and serve the flag file that appears there.',
  (document) =>
    document.has('apiVersion') &&
    document.has('kind') &&
    'this is a Kubernetes resource that holds no flags. Give the flag file itself.',
  (document) =>
    ['environments', 'sdks'].some((key) =>
      document
        .get(key)
        .members()
        .some((member) => hasAny(member, 'source', 'key')),
    ) && 'this seems to be an options file. Pass it with -c.',
  (document) =>
    hasAny(document, 'retriever', 'retrievers') &&
    "this seems to be the configuration of GO Feature Flag's relay. Give the flag file that its retriever names.",
  (document) =>
    hasAny(
      document,
      'dependencies',
      'devDependencies',
      'scripts',
      'packages',
    ) &&
    hasAny(document, 'name', 'private') &&
    "this seems to be npm's package.json or its lock file. Give the flag file instead.",
  (document) =>
    document
      .members()
      .some(
        (flag) => flag.has('true') && hasAny(flag, 'false', 'percentage'),
      ) &&
    'this seems to be a GO Feature Flag file from before its version 1.0. Give each flag "variations" and a "defaultRule" in place of "true", "false" and "default".',
  (document) =>
    (document.has('featureStrategies') ||
      document
        .get('features')
        .items()
        .some((feature) => feature.has('strategies'))) &&
    unsupported('an Unleash export'),
  (document) =>
    document
      .get('features')
      .members()
      .some((feature) => feature.has('defaultValue')) &&
    unsupported('a GrowthBook payload'),
  (document) =>
    document.has('namespace') &&
    document.get('flags').isList &&
    unsupported('a Flipt file'),
  (document) =>
    document
      .get('items')
      .items()
      .some((flag) => flag.has('variations')) &&
    'this seems to come from the REST API of LaunchDarkly. Use the "launchdarkly" source, or save what its SDKs get from /sdk/latest-all.',
  (document) =>
    hasAny(document, 'error', 'errors', 'message', 'detail') &&
    document.members().every(({ key }) => errorField.test(key)) &&
    'this seems to be an error response, with no flags in it. Check the address and the key that it was fetched with.',
];

const flagsOfNoFormat: readonly Recognizer[] = [
  (document) =>
    document.isList &&
    'the document is a list. A Flagrelay file is a map, with each flag under its key: {"flagrelay": 1, "flags": {"my-flag": true}}.',
  (document) =>
    holdsFlags(document.get('flags')) &&
    'this has "flags" but names no format. To make it a Flagrelay file, add "flagrelay": 1 beside "flags" (in TOML, flagrelay = 1 as the first line).',
  (document) =>
    holdsFlags(document) &&
    'this seems to be a plain map of flags. To make it a Flagrelay file, put the map under "flags": {"flagrelay": 1, "flags": {…}}.',
];

function holdsFlags(map: Place): boolean {
  const flags = map.members();
  const isFlag = (flag: Place): boolean =>
    typeof flag.value !== 'object' || flag.has('default');
  return flags.length > 0 && flags.every(isFlag);
}

/** The message for a document that did not compile, if it is of a known kind. */
export function identify(
  value: JsonValue,
  format: FormatName = 'flagrelay',
): string | undefined {
  const document = new Place(value);
  if (document.has('flagrelay')) return undefined;
  const recognizers =
    format === 'flagrelay' ? [...otherFiles, ...flagsOfNoFormat] : otherFiles;
  return recognizers
    .map((recognize) => recognize(document))
    .find((message) => message !== false);
}

/** A `config_v5.json` passes for a later version, but none of its flags would work. */
export function identifyOldConfigCat(value: JsonValue): string | undefined {
  const settings: JsonObject =
    isObject(value) && isObject(value.f) ? value.f : {};
  const isOld = (setting: JsonValue): boolean =>
    isObject(setting) && 'v' in setting && typeof setting.v !== 'object';
  const all = Object.values(settings);
  return all.length > 0 && all.every(isOld)
    ? 'this is a config_v5.json, an older format of ConfigCat. Download config_v6.json from the same address, or use the "configcat" source.'
    : undefined;
}
