import { buildOptionsShape } from '../../packages/proxy/src/options/shape.ts';

export interface Option {
  /** Such as `environments.{id}.keys.server` or `tls.certificates[].cert`. */
  name: string;
  /** The `type` of the source, exporter or notifier that has this option. */
  choice?: string;
  type: string;
  initial: string;
  description: string;
}

const typeNames = {
  string: 'text',
  integer: 'number',
  array: 'list',
  object: 'map',
};

function typeOf(shape) {
  const values = shape.enum ?? (shape.const && [shape.const]);
  if (values) return values.map((value) => `\`${value}\``).join(', ');
  return shape.format?.endsWith('path')
    ? 'path'
    : (typeNames[shape.type] ?? shape.type);
}

function* walk(
  shape,
  name: string,
  required: boolean,
  choice?: string,
): Generator<Option> {
  const nested = (inner) => inner?.properties ?? inner?.oneOf;
  if (shape.oneOf) {
    for (const alternative of shape.oneOf) {
      const { type, ...properties } = alternative.properties;
      const { description = '' } = alternative;
      yield {
        name: `${name}.type`,
        choice: type.const,
        type: typeOf(type),
        initial: 'required',
        description,
      };
      yield* walk(
        { ...alternative, description: undefined, properties },
        name,
        true,
        type.const,
      );
    }
  } else if (shape.properties && !shape.description?.startsWith('Accepted')) {
    for (const [key, child] of Object.entries(shape.properties)) {
      const path = name === '' ? key : `${name}.${key}`;
      yield* walk(child, path, shape.required?.includes(key), choice);
    }
  } else if (nested(shape.items)) {
    yield* walk(shape.items, `${name}[]`, true, choice);
  } else if (nested(shape.additionalProperties)) {
    yield* walk(shape.additionalProperties, `${name}.{id}`, true, choice);
  } else {
    const shown = JSON.stringify(shape.default)?.replace(
      /^"(.*)"$|^\[\]$|^\{\}$/,
      '$1',
    );
    const initial = required ? 'required' : shown ? `\`${shown}\`` : '';
    yield {
      name,
      choice,
      type: typeOf(shape),
      initial,
      description: shape.description ?? '',
    };
  }
}

/** Every option in the schema. */
export function allOptions(): Option[] {
  return [...walk(buildOptionsShape(), '', true)];
}

function headingOf({ name, choice }: Option) {
  if (choice) {
    const prefix = /^.*?(source|\[\])/.exec(name)![0];
    return {
      prefix: `${prefix}.`,
      title: `\`${prefix}\` of type \`${choice}\``,
    };
  }
  const prefix = /^\w+(\.\{id\})?(?=\.)/.exec(name)?.[0];
  return prefix
    ? { prefix: `${prefix}.`, title: `\`${prefix}\`` }
    : { prefix: '', title: 'Top level' };
}

/** The tables of docs/options.md. */
export function optionsReference() {
  const tables = new Map<string, string[]>();
  for (const option of allOptions()) {
    const { prefix, title } = headingOf(option);
    const { name, type, initial, description, choice } = option;
    const rows = tables.get(title) ?? [];
    tables.set(title, rows);
    if (choice && name === `${prefix}type`) continue;
    rows.push(
      `| \`${name.slice(prefix.length)}\` | ${type} | ${initial} | ${description} |`,
    );
  }
  const head = [
    '| Option | Type | Default | Meaning |',
    '| --- | --- | --- | --- |',
  ];
  return [...tables]
    .map(([title, rows]) =>
      [
        `### ${title}`,
        '',
        ...(rows.length > 0 ? [...head, ...rows] : ['No other options.']),
      ].join('\n'),
    )
    .join('\n\n');
}
