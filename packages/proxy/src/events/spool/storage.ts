import type { Lines } from '../lines.ts';

/** Events that were stored together. */
export interface StoredLines extends Lines {
  /** The position of the first. Events are numbered in the order of arrival. */
  readonly first: number;
}

/** What could be read of the events before `end`. A gap means damage. */
export interface ReadResult {
  readonly entries: readonly StoredLines[];
  readonly end: number;
}

/** Gives stored events from a position on. */
export type Reader = (position: number) => Promise<ReadResult>;

/** Each exporter's position: that of the first event that it still needs. */
export type Positions = ReadonlyMap<string, number>;

/** Where a spool keeps its events: on disk, or in memory. */
export interface Storage {
  /** Differs between spools, and lasts as long as the events do. */
  readonly id: string;
  readonly durable: boolean;
  /** The position of the oldest event that is held. */
  readonly start: number;
  /** The position after the newest event that is safe. */
  readonly end: number;
  /** The positions that an earlier run left. */
  readonly recovered: Positions;
  /**
   * Resolves once these events and all before them are safe. If one append
   * fails, so do all that wait behind it. `keys` are kept for `DedupeWindow`.
   */
  append(lines: Lines, keys: Int32Array): Promise<void>;
  reader(): Reader;
  /** The room taken by the events from a position on, and those being written. */
  bytesFrom(position: number): number;
  /** Lets go of what no exporter needs, and resolves once the positions are saved. */
  release(positions: Positions): Promise<void>;
  /** Rejects unless it could store this many bytes. */
  probe(size: number): Promise<void>;
  close(): Promise<void>;
}
