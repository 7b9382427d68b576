import {
  bulkPath,
  canonicalJson,
  parseRecord,
  readOutcomes,
} from '@flagrelay/client';
import type { Engine } from './engine.ts';
import type { FlagrelayWebProviderOptions } from './options.ts';
import { WebProvider } from './provider.ts';

const remote: Engine = {
  path: bulkPath,
  source: 'PROVIDER_CACHE',
  request: (context) => canonicalJson({ context }),
  read(body) {
    const outcomes = readOutcomes(parseRecord(body).flags);
    return { outcomes: () => outcomes };
  },
};

/** Holds the relay's results for the current context, and keeps them fresh. */
export class FlagrelayWebProvider extends WebProvider {
  /** Throws for options that could never work. It sends no request yet. */
  constructor(options: FlagrelayWebProviderOptions) {
    super(options, remote);
  }
}
