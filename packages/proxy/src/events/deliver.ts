import { PermanentExportError } from './exporters/exporter.ts';
import type { Batch } from './lines.ts';

export interface Delivery {
  readonly send: (batch: Batch) => Promise<void>;
  /** Takes a part of the batch that the receiver will not. */
  readonly onRefused: (batch: Batch, cause: string) => Promise<void> | void;
  /** How often to halve for a reason other than size. */
  readonly maxHalvings: number;
}

/** Sends a batch in order. It halves what is refused, to single out the events at fault. */
export async function deliver(
  whole: Batch,
  { send, onRefused, maxHalvings }: Delivery,
): Promise<void> {
  const parts = [whole];
  let halvings = 0;
  for (let batch = parts.shift(); batch; batch = parts.shift()) {
    try {
      await send(batch);
    } catch (error) {
      if (!(error instanceof PermanentExportError)) throw error;
      if (batch.count > 1 && (error.tooLarge || halvings++ < maxHalvings)) {
        parts.unshift(...batch.halve());
      } else await onRefused(batch, error.message);
    }
  }
}
