// Decides which node tells the notifiers of a change, so that a cluster sends it
// once. docs/clustering.md has the same table.

/**
 * How far a synchronizer has come.
 * - `starting`: its first poll has not ended, and nothing served is from the source.
 * - `preloaded`: its first poll has not ended, but it serves a file that it read.
 * - `running`: its first poll has ended, or it took over flags at a reload.
 */
export type Phase = 'starting' | 'preloaded' | 'running';

/**
 * How a change reached this node.
 * - `fetched`: from the source, and no other node is known to have it.
 * - `fetched-late`: from the source, after another node put it in the cache.
 * - `followed`: from the cache or the disk.
 * - `edited-file`: by this node's management API, into a file.
 * - `edited-store`: by this node's management API, into the cache.
 */
export type Arrival =
  'fetched' | 'fetched-late' | 'followed' | 'edited-file' | 'edited-store';

const announcingPhases: Record<Arrival, readonly Phase[]> = {
  // What a node finds when it starts is not an edit.
  fetched: ['preloaded', 'running'],
  'fetched-late': [],
  followed: [],
  // It is announced once it is fetched, as an edit by hand is.
  'edited-file': [],
  // Every node follows the store, so only the writer knows that it came first.
  'edited-store': ['starting', 'preloaded', 'running'],
};

export function shouldAnnounce(arrival: Arrival, phase: Phase): boolean {
  return announcingPhases[arrival].includes(phase);
}
