import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { changed, asList, asMap, asText, type Maybe } from '../values.ts';

export function getVariants(flag: JsonObject): JsonObject {
  return isObject(flag.variants) ? flag.variants : { on: true, off: false };
}

export function listVariantNames(flag: JsonObject): string[] {
  return Object.keys(getVariants(flag));
}

/** The flag with a variant renamed wherever the flag itself names it. */
export function renameVariant(
  flag: JsonObject,
  from: string,
  to: string,
): JsonObject {
  const name = (value: Maybe): Maybe =>
    value !== undefined && asText(value) === from ? to : value;
  const keys = (map: Maybe): Maybe =>
    isObject(map)
      ? Object.fromEntries(
          Object.entries(map).map(([key, value]) => [
            key === from ? to : key,
            value,
          ]),
        )
      : map;
  const entries = (list: Maybe): Maybe =>
    list &&
    asList(list).map((entry): JsonValue =>
      changed(asMap(entry), { serve: serve(asMap(entry).serve) }),
    );
  const serve = (value: Maybe): Maybe => {
    if (!isObject(value)) return name(value);
    const ramp = asMap(value.ramp);
    return changed(value, {
      split: keys(value.split),
      ramp:
        value.ramp &&
        changed(ramp, { from: name(ramp.from), to: name(ramp.to) }),
      schedule: entries(value.schedule),
    });
  };
  return changed(flag, {
    variants: keys(getVariants(flag)),
    when_disabled: name(flag.when_disabled),
    targets: keys(flag.targets),
    rules: entries(flag.rules),
    default: serve(flag.default),
  });
}

/** What a `serve` does, in a few words. */
export function describeServe(value: Maybe): string {
  if (!isObject(value)) return asText(value);
  if (value.schedule) return 'by a schedule';
  if (value.ramp) return `a ramp to ${asText(asMap(value.ramp).to)}`;
  return Object.entries(asMap(value.split))
    .map(([name, weight]) => `${asText(weight)}% ${name}`)
    .join(', ');
}
