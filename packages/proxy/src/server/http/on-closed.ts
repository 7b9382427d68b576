import type { ServerResponse } from 'node:http';

/**
 * Calls `listener` once, when a response is sent or its connection is lost. A
 * pipelined response that never had its turn gets no `close`, but its socket does.
 */
export function onClosed(response: ServerResponse, listener: () => void): void {
  const { socket } = response.req;
  let isClosed = false;
  const close = (): void => {
    // A socket closes its response from within its own event, so both can call.
    if (isClosed) return;
    isClosed = true;
    response.off('close', close);
    socket.off('close', close);
    listener();
  };
  if (socket.destroyed) listener();
  else for (const each of [response, socket]) each.once('close', close);
}
