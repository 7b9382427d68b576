import { OpenFeatureProvider, useFlag } from '@openfeature/react-sdk';
import { createElement } from 'react';

function Checkout() {
  const { value } = useFlag('checkout', 'loading');
  return createElement('h1', null, `Checkout ${value}`);
}

/** The page, rendered alike on the server and in the browser. */
export function App() {
  return createElement(OpenFeatureProvider, null, createElement(Checkout));
}
