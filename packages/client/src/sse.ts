/** One server-sent event. */
export interface SseMessage {
  /** Its type: `message` unless the server names another. */
  readonly event: string;
  readonly data: string;
}

/** Reads `text/event-stream`, in chunks that may end anywhere. */
export class SseParser {
  /** The id of the last whole event, for `Last-Event-ID`. */
  lastEventId: string;
  /** The wait before reconnecting that the server asked for. */
  retryMs = 0;
  readonly #decoder = new TextDecoder();
  readonly #maxEventLength: number;
  #id: string;
  #event = '';
  #data = '';
  #line = '';
  #afterReturn = false;

  /** `maxEventLength` bounds a line together with its event's data, in characters. */
  constructor(maxEventLength: number, lastEventId = '') {
    this.#maxEventLength = maxEventLength;
    this.#id = this.lastEventId = lastEventId;
  }

  /** Gives the events that `chunk` completes. Throws if one is too long. */
  *push(chunk: Uint8Array): Generator<SseMessage, void> {
    const text = this.#decoder.decode(chunk, { stream: true });
    if (text === '') return;
    const splitBreak = this.#afterReturn && text.startsWith('\n');
    this.#afterReturn = text.endsWith('\r');
    const pieces = text.slice(splitBreak ? 1 : 0).split(/\r\n|\r|\n/);
    for (const [index, piece] of pieces.entries()) {
      this.#line += piece;
      if (this.#line.length + this.#data.length > this.#maxEventLength) {
        throw new Error(
          `the stream sent an event of over ${this.#maxEventLength} characters.`,
        );
      }
      if (index === pieces.length - 1) return;
      const message = this.#endLine();
      if (message) yield message;
    }
  }

  #endLine(): SseMessage | undefined {
    const line = this.#line;
    this.#line = '';
    if (line === '') return this.#endEvent();
    const [name = ''] = line.split(':', 1);
    const value = line.slice(name.length + 1).replace(/^ /, '');
    if (name === 'data') this.#data += `${value}\n`;
    if (name === 'event') this.#event = value;
    if (name === 'id' && !value.includes('\0')) this.#id = value;
    if (name === 'retry' && /^\d+$/.test(value)) this.retryMs = Number(value);
    return undefined;
  }

  #endEvent(): SseMessage | undefined {
    const event = this.#event || 'message';
    const data = this.#data;
    this.#event = this.#data = '';
    this.lastEventId = this.#id;
    return data === '' ? undefined : { event, data: data.slice(0, -1) };
  }
}
