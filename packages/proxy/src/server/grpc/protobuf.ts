import {
  create,
  fromBinary,
  ScalarType,
  toBinary,
  type DescField,
  type DescMessage,
  type MessageInitShape,
  type MessageShape,
} from '@bufbuild/protobuf';
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { ListValueSchema, StructSchema } from '@bufbuild/protobuf/wkt';
import { getErrorCode } from '../../errors.ts';
import { maxParsedBytes, tooLargeForHeap } from '../../limits/load-shedder.ts';
import { memoize } from '../../memoize.ts';
import { RequestError } from '../../request-error.ts';

/** A field takes up to 160 bytes of the heap as a message, and more again as JSON. */
const bytesPerField = 384;

/**
 * Protobuf reads messages that are joined as one, with their maps merged. So a
 * bulk response is a concatenation of messages that have one flag each.
 */
export function encode<Schema extends DescMessage>(
  schema: Schema,
  fields: MessageInitShape<Schema>,
): Buffer {
  // The copy drops the spare room of the library's buffer, since results are kept.
  return Buffer.from(toBinary(schema, create(schema, fields)));
}

/** Decodes a request whose context is at most `nesting` deep, or throws `RequestError`. */
export function decode<Schema extends DescMessage>(
  schema: Schema,
  bytes: Buffer,
  nesting = 0,
): MessageShape<Schema> {
  try {
    validate(schema, bytes, nesting);
    return fromBinary(schema, bytes, {
      readUnknownFields: false,
      recursionLimit: Infinity,
    });
  } catch (error) {
    if (error instanceof RequestError) throw error;
    throw new RequestError(
      'malformed',
      getErrorCode(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA'
        ? 'the request has text that is not UTF-8.'
        : 'the request is not the message that this method takes.',
    );
  }
}

/**
 * Checks a message before anything is allocated for it. The library would read a
 * field of the wrong type or length as some other value, and bounds no memory.
 */
function validate(schema: DescMessage, bytes: Buffer, nesting: number): void {
  const reader = new BinaryReader(bytes);
  let heapBytes = bytes.length;

  function walk(fields: FieldTable, end: number, depth: number): void {
    let hasContext = false;
    while (reader.pos < end) {
      const [number, wireType] = reader.tag();
      const field = fields.get(number);
      if (field && field.wireType !== wireType) throw new Error('wrong type');
      if (field && (heapBytes += bytesPerField) > maxParsedBytes) {
        throw tooLargeForHeap();
      }
      if (!field?.fields) {
        reader.skip(wireType, number, 0);
        continue;
      }
      if (field.isContainer && depth >= nesting) throw tooDeep(nesting);
      if (field.isContainer && depth === 0) {
        // The library merges a repeated context in quadratic time.
        if (hasContext) throw new Error('a second context');
        hasContext = true;
      }
      const length = reader.uint32();
      const innerDepth = field.isContainer ? depth + 1 : depth;
      walk(field.fields(), reader.pos + length, innerDepth);
    }
    if (reader.pos !== end) throw new Error('wrong length');
  }

  walk(listFields(schema), bytes.length, 0);
}

/** What `validate` needs to know of a message's fields, by their numbers. */
type FieldTable = ReadonlyMap<number, FieldShape>;

interface FieldShape {
  readonly wireType: WireType;
  /** Set if the field holds a message or a map's entry. */
  readonly fields?: () => FieldTable;
  /** Whether it holds an object or a list, which is one level of nesting. */
  readonly isContainer?: boolean;
}

const listFields = memoize(
  ({ fields }: DescMessage): FieldTable =>
    new Map(fields.map((field) => [field.number, describeField(field)])),
);

// The requests in proto/ have no packed lists, no floats and no fixed integers,
// and their maps go from text to messages.
function describeField(field: DescField): FieldShape {
  if (field.message === undefined) return describeScalar(field.scalar);
  const { message } = field;
  const shape = {
    wireType: WireType.LengthDelimited,
    fields: () => listFields(message),
    isContainer: message === StructSchema || message === ListValueSchema,
  };
  if (field.fieldKind !== 'map') return shape;
  const entry = new Map([
    [1, describeScalar(field.mapKey)],
    [2, shape],
  ]);
  return { wireType: WireType.LengthDelimited, fields: () => entry };
}

function describeScalar(type: ScalarType | undefined): FieldShape {
  if (type === ScalarType.STRING) return { wireType: WireType.LengthDelimited };
  if (type === ScalarType.DOUBLE) return { wireType: WireType.Bit64 };
  return { wireType: WireType.Varint };
}

function tooDeep(nesting: number): RequestError {
  return new RequestError(
    'malformed',
    `the context is nested more than ${nesting} deep (limits.nesting).`,
  );
}
