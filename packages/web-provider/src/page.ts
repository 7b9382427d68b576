/**
 * Follows the page until `signal` aborts. With no page, it is always visible.
 *
 * @param onVisible Starts what should run until the page is hidden.
 * @param onReturn It came back from the background, or the network did.
 * @param onHide It was hidden, and may never run again.
 */
export function followPage(
  onVisible: (visit: AbortSignal) => void,
  onReturn: (fromBackground: boolean) => void,
  onHide: () => void,
  signal: AbortSignal,
): void {
  if (typeof document === 'undefined') {
    onVisible(signal);
    return;
  }
  let visit: AbortController | undefined;
  const leave = (): void => {
    visit?.abort();
    visit = undefined;
  };
  const enter = (): boolean => {
    if (visit || document.hidden) return false;
    visit = new AbortController();
    onVisible(visit.signal);
    return true;
  };
  const hide = (): void => {
    leave();
    onHide();
  };
  const update = (): void => {
    if (document.hidden) hide();
    else if (enter()) onReturn(true);
  };
  const reconnect = (): void => {
    // A stream from the old network is dead, or waiting out its backoff.
    leave();
    enter();
    onReturn(false);
  };
  signal.addEventListener('abort', leave);
  document.addEventListener('visibilitychange', update, { signal });
  addEventListener('pageshow', update, { signal });
  addEventListener('pagehide', hide, { signal });
  addEventListener('online', reconnect, { signal });
  enter();
}
