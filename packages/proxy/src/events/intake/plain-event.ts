import {
  ascii,
  failed,
  passBoolean,
  passBytes,
  passDigits,
  passMark,
  passSimpleString,
  passString,
  passValue,
} from './scanner.ts';

/**
 * An event that is valid and needs no change, as most are. It is never parsed:
 * this says where in the body its parts are. A text's place is that of its
 * opening quote, or 0 if the event lacks it, and the text is simple ASCII.
 */
export class PlainEvent {
  end = 0;
  key = 0;
  id = 0;
  userKey = 0;
  variation = 0;
  kind: 'feature' | 'tracking' | undefined = undefined;
  creationDate: number | undefined = undefined;
  hasSource = false;
  readonly body: Buffer;
  readonly start: number;

  constructor(body: Buffer, start: number) {
    this.body = body;
    this.start = start;
  }

  textAt(place: number): string {
    const end = passSimpleString(this.body, place) - 1;
    return this.body.toString('latin1', place + 1, end);
  }
}

/** What makes an event's values too unusual to stay unparsed. */
export interface Bounds {
  readonly levels: number;
  /** Keys in quotes, which the intake must look at. */
  readonly watched: readonly Buffer[];
}

/** Checks the value at `at`, notes it in `event`, and passes it. */
type Reader = (event: PlainEvent, at: number, bounds: Bounds) => number;

const quoted = (text: string): Buffer => Buffer.from(`"${text}"`);
const [feature, tracking] = [quoted('feature'), quoted('tracking')];

const passAny: Reader = ({ body }, at, { levels, watched }) =>
  passValue(body, at, levels, watched);

const passObject: Reader = (event, at, bounds) =>
  event.body[at] === ascii.openObject ? passAny(event, at, bounds) : failed;

function passName(body: Buffer, at: number): number {
  return body[at + 1] === ascii.quote ? failed : passSimpleString(body, at);
}

/** The fields that `EventCheck` has rules for, and those that the intake sets. */
const readers: Record<string, Reader> = {
  kind(event, at) {
    const end = passBytes(event.body, at, feature);
    event.kind = end === failed ? 'tracking' : 'feature';
    return end === failed ? passBytes(event.body, at, tracking) : end;
  },
  key: (event, at) => passName(event.body, (event.key = at)),
  id: (event, at) => passName(event.body, (event.id = at)),
  userKey: (event, at) => passSimpleString(event.body, (event.userKey = at)),
  variation: (event, at) =>
    passSimpleString(event.body, (event.variation = at)),
  source(event, at) {
    event.hasSource = true;
    return passString(event.body, at);
  },
  creationDate(event, start) {
    const { body } = event;
    const end = passDigits(body, start);
    if (end > start + 10 || body[start] === ascii.zero) return failed;
    let seconds = 0;
    for (let at = start; at < end; at++) {
      seconds = seconds * 10 + (body[at] ?? 0) - ascii.zero;
    }
    event.creationDate = seconds;
    return end;
  },
  contextKind: ({ body }, at) => passString(body, at),
  default: ({ body }, at) => passBoolean(body, at),
  evaluationContext: passObject,
  trackingEventDetails: passObject,
  metadata: () => failed,
  environment: () => failed,
};

const fieldsByInitial = Array.from({ length: 256 }, (_, initial) =>
  Object.entries(readers)
    .filter(([name]) => name.charCodeAt(0) === initial)
    .map(([name, read]) => ({ name: quoted(name), read })),
);

function passField(event: PlainEvent, start: number, bounds: Bounds): number {
  const { body } = event;
  for (const { name, read } of fieldsByInitial[body[start + 1] ?? 0] ?? []) {
    const at = passBytes(body, start, name);
    if (at !== failed)
      return read(event, passMark(body, at, ascii.colon), bounds);
  }
  const at = passSimpleString(body, start);
  return passAny(event, passMark(body, at, ascii.colon), bounds);
}

/** `undefined` unless a plain event starts at `start`. The body is UTF-8. */
export function readPlainEvent(
  body: Buffer,
  start: number,
  bounds: Bounds,
): PlainEvent | undefined {
  if (body[start] !== ascii.openObject) return undefined;
  const event = new PlainEvent(body, start);
  for (
    let at = start + 1;
    at !== failed;
    at = passMark(body, at, ascii.comma)
  ) {
    at = passField(event, at, bounds);
    if (body[at] !== ascii.closeObject) continue;
    event.end = at + 1;
    return event.key > 0 ? event : undefined;
  }
  return undefined;
}
