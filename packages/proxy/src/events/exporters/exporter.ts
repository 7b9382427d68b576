import type { Batch } from '../lines.ts';

/** Hands events to one receiver. */
export interface Exporter {
  /**
   * Resolves once the receiver has them. Throws `PermanentExportError` if it never will
   * take them; after any other error they are sent again.
   */
  send(batch: Batch, signal: AbortSignal): Promise<void>;
  close?(): Promise<void> | void;
}

/** The receiver objects to the events themselves, so a retry is pointless. */
export class PermanentExportError extends Error {
  /** Whether it objects only to their size. */
  readonly tooLarge: boolean;

  constructor(message: string, tooLarge: boolean) {
    super(message);
    this.tooLarge = tooLarge;
  }
}
