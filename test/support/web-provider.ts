import { expect, onTestFinished } from 'vitest';
import { servePage, type openPage } from './browser.ts';

const source = `
  import { OpenFeature, ProviderEvents } from '@openfeature/web-sdk';
  import { all, any, FlagrelayWebProvider } from '@flagrelay/web-provider';
  import { showDebugPanel } from '@flagrelay/web-provider/debug';
  import { FlagrelayInProcessWebProvider } from '@flagrelay/web-provider/in-process';

  const client = OpenFeature.getClient();
  const events = [];
  const warnings = [];
  for (const [name, event] of Object.entries(ProviderEvents)) {
    client.addHandler(event, ({ flagsChanged }) => events.push(flagsChanged ?? name));
  }
  Object.assign(window, { OpenFeature, client, events, warnings, all, any, showDebugPanel });

  window.start = ({ inProcess, ...options }, context) => {
    const Provider = inProcess ? FlagrelayInProcessWebProvider : FlagrelayWebProvider;
    const logger = { warn: (message) => warnings.push(message) };
    window.provider = new Provider({ logger, dataCollector: { disabled: true }, ...options });
    return OpenFeature.setProviderAndWait(provider, context).catch((error) => error.message);
  };
  // A headless browser never hides a page.
  window.setHidden = (value) => {
    Object.defineProperty(document, 'hidden', { value, configurable: true });
    document.dispatchEvent(new Event('visibilitychange'));
  };`;

/**
 * A page, on an origin of its own, that can start a web provider with `shared`
 * options. Its `events` are names, or the keys of a change. It must throw nothing.
 */
export async function openApp(
  open: (url?: string) => ReturnType<typeof openPage>,
  shared: object,
  host = '127.0.0.1',
) {
  const url = (await servePage(source)).replace('127.0.0.1', host);
  const { page, errors } = await open(url);
  onTestFinished(() => expect(errors).toEqual([]));
  const run = (script: string) => page.evaluate(script);
  const call = (name: string, ...args: unknown[]) =>
    run(`${name}(...${JSON.stringify(args)})`);
  const details = (key: string, fallback: unknown) => {
    const type = (typeof fallback).replace(/^./, (first) =>
      first.toUpperCase(),
    );
    return call(`client.get${type}Details`, key, fallback);
  };
  /** Resolves to why the start failed, if it did. */
  const start = (options = {}, context = {}) =>
    call('start', { ...shared, ...options }, context);
  return {
    page,
    run,
    call,
    start,
    details,
    value: async (key: string, fallback: unknown) =>
      (await details(key, fallback)).value,
    events: () => run('events'),
    async restart(options = {}, context = {}) {
      await page.reload();
      return start(options, context);
    },
  };
}
