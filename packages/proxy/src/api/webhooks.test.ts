import { pino } from 'pino';
import { expect, it, onTestFinished, vi } from 'vitest';
import { webhookRoutes } from './webhooks.ts';

it("answers within GitHub's ten seconds while the fetch goes on", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const environment = { options: {}, refresh: () => new Promise(() => {}) };
  const request = {
    authorizer: { resolveEnvironment: () => environment },
    credentials: () => ({}),
  };
  const log = pino({ enabled: false });
  const [{ handle }] = webhookRoutes({ webhook: { auth: {} } }, [], log).routes;
  const answered = vi.fn();
  void handle(request).then(answered);

  await vi.advanceTimersByTimeAsync(7000);
  expect(answered).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(2000);
  expect(answered).toHaveBeenCalledWith({ status: 200 });
});
