import { isDeepStrictEqual } from 'node:util';
import { didYouMean, isObject, type Path } from '@flagrelay/core';
import type { Problem } from '../documents/input-error.ts';
import { prepare, type Variables } from './prepare.ts';
import { getChildShape, narrowShape, getValueAt, type Shape } from './shape.ts';

// Kubernetes sets these for every service, such as one named `flagrelay-http`.
const injectedName =
  /_SERVICE_(HOST|PORT(_\w+)?)$|_PORT_\d+_(TCP|UDP|SCTP)(_[A-Z]+)?$/;
const injectedValue = /^(tcp|udp|sctp):\/\//;

// The one variable that ConfigCat Proxy does not name after its option.
const renamed = new Map([
  [
    'CONFIGCAT_HTTP_SSE_HEART_BEAT_INTERVAL',
    'CONFIGCAT_HTTP_SSE_HEARTBEAT_INTERVAL',
  ],
]);

/** A variable, and the option that it sets. */
interface Origin {
  readonly path: Path;
  readonly name: string;
}

/** Lays `CONFIGCAT_*` and then `FLAGRELAY_*` variables over written options. */
export class VariableOverlay {
  readonly #variables = new Map<string, string>();
  readonly #known = new Set<string>();
  readonly #origins: Origin[] = [];
  readonly #report: (problem: Problem) => void;

  constructor(variables: Variables, report: (problem: Problem) => void) {
    this.#report = report;
    for (const [name, value = ''] of Object.entries(variables)) {
      const injected =
        injectedName.test(name) ||
        (name.endsWith('_PORT') && injectedValue.test(value));
      const isOurs =
        name.startsWith('FLAGRELAY_') ||
        (name.startsWith('CONFIGCAT_') && value !== '');
      if (isOurs && !injected) this.#variables.set(name, value);
    }
  }

  apply(written: Record<string, unknown>, shape: Shape): unknown {
    const options = { ...written };
    for (const [key, section] of Object.entries(shape.properties ?? {})) {
      if (!section.configcat) continue;
      const value =
        key === 'sdks'
          ? this.#overlaySdks(options.sdks, section)
          : this.#overlay(
              options[key],
              section,
              [key],
              buildVariableName('CONFIGCAT', key),
            );
      if (value !== undefined) options[key] = value;
    }
    return this.#overlay(options, shape, [], 'FLAGRELAY');
  }

  /** The variable that set the option at `path`, or something around it. */
  findOrigin(path: Path): string | undefined {
    return this.#findSetting(path)?.name;
  }

  /** The variables through which a written value was changed or lost. */
  findOverrides(written: unknown, applied: unknown): Origin[] {
    const visit = (value: unknown, path: Path): Origin[] => {
      if (isObject(value)) {
        return Object.entries(value).flatMap(([key, member]) =>
          visit(member, [...path, key]),
        );
      }
      const origin = this.#findSetting(path);
      return origin && !isDeepStrictEqual(value, getValueAt(applied, path))
        ? [origin]
        : [];
    };
    return [...new Set(visit(written, []))];
  }

  /** Warnings about variables that look like options but are none. */
  unused(isUsedInFile: (name: string) => boolean): Problem[] {
    return [...this.#variables.keys()]
      .filter((name) => !this.#known.has(name) && !isUsedInFile(name))
      .map((name) => ({ name, hint: didYouMean(name, this.#known) }))
      .filter(({ hint }) => hint !== '')
      .map(({ name, hint }) => ({
        file: `$${name}`,
        severity: 'warning',
        message: `this variable sets no option.${hint}`,
      }));
  }

  #findSetting(path: Path): Origin | undefined {
    return this.#origins.findLast((origin) =>
      origin.path.every((step, index) => step === path[index]),
    );
  }

  /** `CONFIGCAT_SDKS` maps ids to keys; each id then has its own variables. */
  #overlaySdks(written: unknown, shape: Shape): unknown {
    const keyShape = getChildShape(getChildShape(shape, ''), 'key');
    const keysShape = { type: 'object', additionalProperties: keyShape };
    const keys = this.#read('CONFIGCAT_SDKS', keysShape, ['sdks']);
    if (keys === undefined) return written;
    if (!isObject(keys)) {
      this.#origins.push({ path: ['sdks'], name: 'CONFIGCAT_SDKS' });
      return keys;
    }
    if (written !== undefined && !isObject(written)) return written;
    const sdks = new Map(Object.entries({ ...written }));
    for (const [id, key] of Object.entries(keys)) {
      const path = ['sdks', id];
      this.#origins.push({ path, name: 'CONFIGCAT_SDKS' });
      const name = buildVariableName('CONFIGCAT', id);
      sdks.set(
        id,
        this.#members({ key }, getChildShape(shape, id), path, name, ['key']),
      );
    }
    return Object.fromEntries(sdks);
  }

  #overlay(written: unknown, shape: Shape, path: Path, name: string): unknown {
    const variable = renamed.get(name) ?? name;
    const given =
      path.length > 0 ? this.#read(variable, shape, path) : undefined;
    if (given !== undefined) this.#origins.push({ path, name: variable });
    return this.#members(given ?? written, shape, path, name);
  }

  #members(
    start: unknown,
    choice: Shape,
    path: Path,
    name: string,
    except: readonly string[] = [],
  ): unknown {
    if (start !== undefined && !isObject(start)) return start;
    const type =
      this.#variables.get(`${name}_TYPE`) ?? getValueAt(start, ['type']);
    const shape = narrowShape(choice, { type });
    let value = start;
    for (const key of Object.keys(shape.properties ?? start ?? {})) {
      if (except.includes(key)) continue;
      const before = getValueAt(start, [key]);
      const after = this.#overlay(
        before,
        getChildShape(shape, key),
        [...path, key],
        buildVariableName(name, key),
      );
      if (after !== before) value = { ...value, [key]: after };
    }
    return value;
  }

  #read(name: string, shape: Shape, path: Path): unknown {
    this.#known.add(name);
    const text = this.#variables.get(name);
    if (text === undefined) return undefined;
    const isConfigcat = name.startsWith('CONFIGCAT_');
    // ConfigCat Proxy reads no variable for a whole section, so one such as
    // `CONFIGCAT_OFFLINE=true` is meant for another program.
    if (isConfigcat && shape.properties && !/^\s*\{/.test(text)) {
      return undefined;
    }
    return prepare(text, shape, path, { folder: '.', report: this.#report });
  }
}

function buildVariableName(prefix: string, key: string): string {
  return `${prefix}_${key.toUpperCase().replace(/[^A-Z0-9]/g, '_')}`;
}
