import { randomBytes } from 'node:crypto';
import { viewOf, type LineWriter } from './line-writer.ts';

const digits = '0123456789abcdef';
const counted = 16 ** 3;

/** Gives ids to events that have none, so that receivers can spot repeats. */
export class Ids {
  /** Twenty random digits, and three that count. */
  #field = viewOf('');
  #next = counted;

  /** Writes a new `id` field, after a comma. */
  write(writer: LineWriter): void {
    if (this.#next === counted) {
      this.#field = viewOf(`,"id":"${randomBytes(10).toString('hex')}000"`);
      this.#next = 0;
    }
    const field = this.#field;
    const last = field.byteLength - 2;
    for (let place = 0; place < 3; place++) {
      const digit = (this.#next >> (4 * place)) & 15;
      field.setUint8(last - place, digits.charCodeAt(digit));
    }
    this.#next++;
    writer.bytes(field);
  }
}
