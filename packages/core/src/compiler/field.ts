import { isList, isObject, type JsonObject, type JsonValue } from '../json.ts';
import { CompileError, quote, type Path } from './problem.ts';
import { didYouMean } from './suggestion.ts';

/**
 * A value in a document that knows where it is. Its readers return a precise
 * type or throw `CompileError`. Written by hand because a schema library would
 * outweigh the engine in a browser, and would refuse a whole document at once.
 */
export class Field {
  readonly value: JsonValue | undefined;
  readonly #parent: Field | undefined;
  readonly #step: string | number;

  constructor(
    value: JsonValue | undefined,
    parent?: Field,
    step: string | number = '',
  ) {
    this.value = value;
    this.#parent = parent;
    this.#step = step;
  }

  get path(): Path {
    return this.#parent ? [...this.#parent.path, this.#step] : [];
  }

  /** The key that this value has in its map. */
  get key(): string {
    return String(this.#step);
  }

  /** Whether there is a value other than `null`. */
  get present(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  /** This field if it is present, for use with `?.`. */
  get optional(): this | undefined {
    return this.present ? this : undefined;
  }

  has(key: string): boolean {
    return isObject(this.value) && Object.hasOwn(this.value, key);
  }

  get(key: string): Field {
    const map = this.map();
    return new Field(Object.hasOwn(map, key) ? map[key] : undefined, this, key);
  }

  /** The values of a map. An absent map is empty. */
  members(): Field[] {
    if (!this.present) return [];
    const map = this.map();
    return Object.keys(map).map((key) => new Field(map[key], this, key));
  }

  /** The items of a list. An absent list is empty. */
  items(): Field[] {
    if (!this.present) return [];
    if (!isList(this.value)) return this.expected('a list');
    return this.value.map((item, index) => new Field(item, this, index));
  }

  /** The items of a list, or this value alone if it is not a list. */
  oneOrMore(): Field[] {
    return isList(this.value) ? this.items() : [this];
  }

  map(): JsonObject {
    return isObject(this.value) ? this.value : this.expected('a map');
  }

  text(): string {
    return typeof this.value === 'string' ? this.value : this.expected('text');
  }

  boolean(): boolean {
    return typeof this.value === 'boolean'
      ? this.value
      : this.expected('true or false');
  }

  number(): number {
    return typeof this.value === 'number' && Number.isFinite(this.value)
      ? this.value
      : this.expected('a number');
  }

  integer(): number {
    return typeof this.value === 'number' && Number.isSafeInteger(this.value)
      ? this.value
      : this.expected('a whole number');
  }

  /** One `CompileError` for each key of this map that is not in `known`. */
  unknownKeys(known: readonly string[]): CompileError[] {
    return Object.keys(this.map())
      .filter((key) => !known.includes(key))
      .map((key) => {
        const hint =
          didYouMean(key, known) || ` Expected one of: ${known.join(', ')}.`;
        const message = `has the unknown field ${quote(key)}.${hint}`;
        return new CompileError(message, [...this.path, key], true);
      });
  }

  fail(message: string): never {
    throw new CompileError(message, this.path);
  }

  expected(what: string, hint = ''): never {
    const place = this.#describe();
    return this.fail(
      this.value === undefined
        ? `needs ${what} as ${place}.${hint}`
        : `has ${quote(this.value)} as ${place}, which must be ${what}.${hint}`,
    );
  }

  #describe(): string {
    return typeof this.#step === 'number' && this.#parent
      ? `item ${String(this.#step + 1)} of ${this.#parent.#describe()}`
      : quote(this.#step);
  }
}
