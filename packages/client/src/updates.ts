import { defaultTimeoutMs, send } from './connection.ts';
import { parseRecord } from './json.ts';
import type { ProviderOptions } from './options.ts';
import { Poller, type PollerOptions } from './poller.ts';
import { followStream, toStreamResponse } from './stream.ts';

export const maxBackoffMs = 30_000;

/** Polls as a provider's options say. */
export function startPolling(
  { flagChangePollingIntervalMs: intervalMs = 120_000 }: ProviderOptions,
  rest: Pick<PollerOptions, 'poll' | 'signal' | 'spacingMs'>,
): Poller {
  return new Poller({
    ...rest,
    intervalMs: intervalMs > 0 ? intervalMs : Infinity,
    maxBackoffMs,
  });
}

/**
 * Follows the relay's stream, and calls `onHint` whenever a poll is worthwhile:
 * on a change, on opening, which closes the gap since the last poll, and on
 * losing the stream, which tells whether the relay is gone.
 */
export function followChanges(
  options: ProviderOptions,
  onHint: (changed: boolean) => void,
  signal: AbortSignal,
): void {
  if (options.streaming === false) return;
  let isOpen = false;
  void followStream({
    connect: (headers, signal) =>
      send(options, '/ofrep/v1/events', { headers, signal }).then(
        toStreamResponse,
      ),
    onMessage({ data }) {
      if (parseRecord(data).type === 'refetchEvaluation') onHint(true);
    },
    onOpen() {
      isOpen = true;
      onHint(false);
    },
    onClose() {
      if (isOpen) onHint(false);
      isOpen = false;
    },
    timeoutMs: options.timeoutMs ?? defaultTimeoutMs,
    maxBackoffMs,
    signal,
  });
}
