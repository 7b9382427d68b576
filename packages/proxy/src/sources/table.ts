import type { Source } from './source.ts';
import type { SourceOptions } from '../options/source.ts';
import { configcatSource } from '../vendors/configcat/source.ts';
import type { SourceContext } from './context.ts';
import { fileSource } from './file/source.ts';
import { flagsmithSource } from '../vendors/flagsmith/source.ts';
import { gitSource } from './git/source.ts';
import { goffSource } from '../vendors/goff/source.ts';
import { httpSource } from './http/source.ts';
import { relaySource } from './relay/source.ts';
import { launchdarklySource } from '../vendors/launchdarkly/source.ts';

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
