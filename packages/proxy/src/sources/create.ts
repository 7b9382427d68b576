import type { Source } from '../environments/source.ts';
import type { SourceOptions } from '../options/source.ts';
import { configcatSource } from './configcat.ts';
import type { SourceContext } from './context.ts';
import { fileSource } from './file.ts';
import { flagsmithSource } from './flagsmith.ts';
import { gitSource } from './git.ts';
import { goffSource } from './goff.ts';
import { httpSource } from './http.ts';
import { relaySource } from './relay.ts';
import { launchdarklySource } from './launchdarkly.ts';

export function createSource(
  options: Exclude<SourceOptions, { type: 'store' }>,
  context: SourceContext,
): Source {
  switch (options.type) {
    case 'file':
      return fileSource(options, context);
    case 'http':
      return httpSource(options, context);
    case 'git':
      return gitSource(options, context);
    case 'goff':
      return goffSource(options, context);
    case 'configcat':
      return configcatSource(options, context);
    case 'relay':
      return relaySource(options, context);
    case 'launchdarkly':
      return launchdarklySource(options, context);
    case 'flagsmith':
      return flagsmithSource(options, context);
  }
}
