import { isObject, type JsonValue, type Path } from '@flagrelay/core';

/** The flag, segment or other named part that a place is in. */
export interface Owner {
  readonly kind: string;
  readonly key: string;
}

/** A value that knows where it is. Unlike a compiler's field, it takes any shape. */
export class Place {
  readonly value: JsonValue | undefined;
  readonly parent: Place | undefined;
  readonly step: string | number;
  readonly owner: Owner | undefined;

  constructor(
    value: JsonValue | undefined,
    parent?: Place,
    step: string | number = '',
    owner: Owner | undefined = parent?.owner,
  ) {
    this.value = value;
    this.parent = parent;
    this.step = step;
    this.owner = owner;
  }

  get path(): Path {
    return this.parent ? [...this.parent.path, this.step] : [];
  }

  get key(): string {
    return String(this.step);
  }

  /** The value if it is text, or else `''`. */
  get text(): string {
    return typeof this.value === 'string' ? this.value : '';
  }

  get isList(): boolean {
    return Array.isArray(this.value);
  }

  has(key: string): boolean {
    return isObject(this.value) && Object.hasOwn(this.value, key);
  }

  get(key: string): Place {
    const { value } = this;
    const member = isObject(value) && this.has(key) ? value[key] : undefined;
    return new Place(member, this, key);
  }

  members(): Place[] {
    const { value } = this;
    if (!isObject(value)) return [];
    return Object.keys(value).map((key) => new Place(value[key], this, key));
  }

  items(): Place[] {
    const items: readonly JsonValue[] = Array.isArray(this.value)
      ? this.value
      : [];
    return items.map((item, index) => new Place(item, this, index));
  }

  children(): Place[] {
    return this.isList ? this.items() : this.members();
  }

  oneOrMore(): Place[] {
    return this.isList ? this.items() : [this];
  }

  /** The members or items of this place, each as the owner of what is in it. */
  parts(kind: string, keyField?: string): Place[] {
    return this.children().map((child) => {
      const name = keyField === undefined ? '' : child.get(keyField).text;
      const key = name === '' ? child.key : name;
      return new Place(child.value, this, child.step, { kind, key });
    });
  }
}
