import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { root, type Relay } from '../support/process.ts';

export const description = parse(
  readFileSync(join(root, 'docs/openapi.yaml'), 'utf8'),
);

/** `node` with each `$ref` replaced by its target. A broken one throws. */
function resolved(node) {
  if (typeof node !== 'object' || node === null) return node;
  if (Array.isArray(node)) return node.map(resolved);
  const { $ref, ...rest } = node;
  const own = Object.fromEntries(
    Object.entries(rest).map(([name, value]) => [name, resolved(value)]),
  );
  if ($ref === undefined) return own;
  const [, , section, name] = $ref.split('/');
  const target = description.components[section]?.[name];
  if (!target) throw new Error(`${$ref} leads nowhere`);
  return Object.keys(own).length === 0
    ? resolved(target)
    : { allOf: [resolved(target), own] };
}

/** Clients should allow new members. Here, one that is not described is a gap. */
function closed(schema) {
  if (typeof schema !== 'object' || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map(closed);
  const inner = Object.entries(schema).map(([key, each]) => [
    key,
    closed(each),
  ]);
  const isRecord = schema.type === 'object' && schema.properties;
  return {
    ...(isRecord && { additionalProperties: false }),
    ...Object.fromEntries(inner),
  };
}

const ajv = new Ajv2020({ allErrors: true, strictTypes: false });
addFormats(ajv);

function faultsOf(schema: object, value: unknown) {
  const validate = ajv.compile(schema);
  return validate(value) ? [] : validate.errors;
}

const paths = resolved(description.paths);

/** Every described operation, as `METHOD /path`. */
export const operations = Object.keys(paths).flatMap((path) =>
  ['get', 'post', 'put', 'patch', 'delete']
    .filter((method) => paths[path][method])
    .map((method) => `${method.toUpperCase()} ${path}`),
);

function operationOf(name: string) {
  const [method, path] = name.split(' ');
  const { servers, [method.toLowerCase()]: operation } = paths[path];
  return { method, path, isDiagnostic: servers !== undefined, ...operation };
}

/** Every response that has a status of its own, as `METHOD /path status`. */
export const responses = operations.flatMap((name) =>
  Object.keys(operationOf(name).responses)
    .filter((status) => status !== 'default')
    .map((status) => `${name} ${status}`),
);

interface Request {
  params?: Record<string, string>;
  query?: string;
  headers?: Record<string, string>;
  body?: unknown;
}

/** Returns a function that calls an operation and holds it to its description. */
export function callerOf(relay: Relay, apiKey: string, seen: Set<string>) {
  return async (name: string, status: number, request: Request = {}) => {
    const { method, path, isDiagnostic, ...operation } = operationOf(name);
    const { query = '', body } = request;
    const params = { environment: 'default', ...request.params };
    const response = await fetch(
      (isDiagnostic ? relay.diagUrl : relay.url) +
        path.replace(/\{(\w+)\}/g, (_, param) => params[param]) +
        query,
      {
        method,
        headers: { 'x-api-key': apiKey, ...request.headers },
        body: body === undefined ? undefined : JSON.stringify(body),
      },
    );
    expect(response.status, name).toBe(status);
    seen.add(`${name} ${status}`);

    if (response.ok && body !== undefined) {
      const [{ schema }] = Object.values<{ schema: object }>(
        operation.requestBody.content,
      );
      expect(faultsOf(schema, body), `the request of ${name}`).toEqual([]);
    }
    const described =
      operation.responses[status] ??
      (status >= 400 && operation.responses.default);
    expect(described, `${name} ${status}`).toBeTruthy();
    for (const header in described.headers) {
      if (!described.headers[header].required) continue;
      expect(response.headers.has(header), `${name}: ${header}`).toBe(true);
    }

    const type = response.headers.get('content-type')?.split(';')[0];
    expect(Object.keys(described.content ?? {}), name).toEqual(
      type ? [type] : [],
    );
    if (type === 'text/event-stream') await response.body!.cancel();
    else if (!type) expect(await response.text(), name).toBe('');
    else {
      const value = await response[type.endsWith('json') ? 'json' : 'text']();
      const { schema } = described.content[type];
      expect(faultsOf(closed(schema), value), `${name} ${status}`).toEqual([]);
    }
    return response.headers;
  };
}
