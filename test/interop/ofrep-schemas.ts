import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { parse } from 'yaml';

const text = { type: 'string' };
const metadata = {
  type: 'object',
  additionalProperties: { type: ['boolean', 'string', 'number'] },
};
const shape = (required: string[], properties: object) => ({
  type: 'object',
  required,
  properties,
});
const failure = (...codes: string[]) =>
  shape(['key', 'errorCode'], {
    key: text,
    errorCode: { enum: codes },
    errorDetails: text,
    metadata,
  });

const serverEvaluationSuccess = shape(['key', 'reason'], {
  key: text,
  value: { not: { type: 'null' } },
  reason: {
    enum: 'STATIC DEFAULT TARGETING_MATCH SPLIT DISABLED UNKNOWN'.split(' '),
  },
  variant: text,
  metadata,
});
const evaluationFailure = failure(
  'PARSE_ERROR',
  'TARGETING_KEY_MISSING',
  'INVALID_CONTEXT',
  'GENERAL',
);
const eventStream = {
  ...shape(['type'], {
    type: text,
    url: { ...text, format: 'uri' },
    endpoint: shape(['requestUri'], { requestUri: { ...text, pattern: '^/' } }),
  }),
  oneOf: [{ required: ['url'] }, { required: ['endpoint'] }],
};

/** OFREP 0.3's constraints, under its names. No npm package has its schemas. */
const restated = {
  serverEvaluationSuccess,
  evaluationFailure,
  flagNotFound: failure('FLAG_NOT_FOUND'),
  bulkEvaluationSuccess: shape(['flags'], {
    flags: {
      type: 'array',
      items: { oneOf: [serverEvaluationSuccess, evaluationFailure] },
    },
    eventStreams: { type: 'array', items: eventStream },
    metadata,
  }),
  bulkEvaluationFailure: shape(['errorCode'], {
    errorCode: text,
    errorDetails: text,
  }),
  sseEventData: shape(['type'], { type: text, etag: text }),
};

/** The schemas in OFREP's own openapi.yaml, read as every peer reads them. */
function published(file: string) {
  const { schemas } = parse(readFileSync(file, 'utf8')).components;
  const [fields, values] = schemas.evaluationSuccess.allOf;
  // Every value also fits "no value", and every integer "float".
  schemas.evaluationSuccess.allOf = [fields, { anyOf: values.oneOf }];
  fields.properties.reason.enum.push('DEFAULT');
  return schemas;
}

const file = process.env.OFREP_OPENAPI;
const ajv = new Ajv2020({ strict: false });
addFormats.default(ajv);
ajv.addSchema(
  { components: { schemas: file ? published(file) : restated } },
  'ofrep',
);

export type SchemaName = keyof typeof restated;

/** How a body departs from a schema. OFREP_OPENAPI names a file to check by. */
export function violations(name: SchemaName, body: unknown) {
  const validate = ajv.getSchema(`ofrep#/components/schemas/${name}`)!;
  return validate(body) ? [] : validate.errors;
}
