/** A web provider that evaluates a `public_rules` environment in the page. */
import {
  configurationPath,
  followClock,
  readConfiguration,
} from '@flagrelay/client';
import { compile, formatNames } from '@flagrelay/core';
import type { Engine } from './engine.ts';
import type { FlagrelayWebProviderOptions } from './options.ts';
import { WebProvider } from './provider.ts';

const inProcess: Engine = {
  path: configurationPath,
  source: 'INPROCESS',
  request: () => undefined,
  read(body) {
    const { document, format, defaultContext } = readConfiguration(
      body,
      formatNames,
    );
    const flags = compile(document, { format });
    const complete = flags.withDefaults(defaultContext);
    const visible = flags.keys.filter((key) => flags.describe(key)?.client);
    return {
      outcomes(context) {
        const [whole, now] = [complete(context), Date.now()];
        return new Map(
          visible.map((key) => [key, flags.evaluate(key, whole, now)]),
        );
      },
      tracks: (key) => flags.describe(key)?.track ?? false,
      followClock: (onTick) => followClock(flags, onTick),
    };
  },
};

/** Fetches the rules, so that a change of context needs no request. */
export class FlagrelayInProcessWebProvider extends WebProvider {
  /** Throws for options that could never work. It sends no request yet. */
  constructor(options: FlagrelayWebProviderOptions) {
    super(options, inProcess);
  }
}
