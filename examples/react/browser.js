/* global document */
import { FlagrelayWebProvider } from '@flagrelay/web-provider';
import { OpenFeature } from '@openfeature/web-sdk';
import { createElement } from 'react';
import { hydrateRoot } from 'react-dom/client';
import { App } from './app.js';

const { options, context } = JSON.parse(
  document.getElementById('flags').textContent,
);

// With `bootstrap` this waits for no request, so the first render is the server's.
await OpenFeature.setProviderAndWait(
  new FlagrelayWebProvider(options),
  context,
);
hydrateRoot(document.getElementById('root'), createElement(App));
