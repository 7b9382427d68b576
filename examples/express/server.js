// An Express service that evaluates examples/flags.yml in process.
//   npm start                           # the relay
//   node examples/express/server.js     # then open /upload-limit?user=ann&plan=pro
/* global console */
import { FlagrelayProvider } from '@flagrelay/server-provider';
import {
  AsyncLocalStorageTransactionContextPropagator,
  OpenFeature,
} from '@openfeature/server-sdk';
import express from 'express';

const {
  RELAY_URL = 'http://localhost:8050',
  RELAY_KEY,
  PORT = 3000,
} = process.env;

// If the relay is down, serve the defaults. The provider keeps trying.
await OpenFeature.setProviderAndWait(
  new FlagrelayProvider({ endpoint: RELAY_URL, apiKey: RELAY_KEY }),
).catch(() => console.warn('Starting without flags.'));
OpenFeature.setTransactionContextPropagator(
  new AsyncLocalStorageTransactionContextPropagator(),
);
const flags = OpenFeature.getClient();
const app = express();

// Every evaluation during a request sees its user. Take yours from the session.
app.use((request, response, next) => {
  const { user, plan } = request.query;
  const $userAgent = request.get('user-agent');
  OpenFeature.setTransactionContext(
    { targetingKey: user, plan, $userAgent },
    next,
  );
});

app.get('/upload-limit', async (request, response) => {
  response.json({ megabytes: await flags.getNumberValue('max-upload-mb', 5) });
});

app.post('/purchase', (request, response) => {
  flags.track('purchase', {}, { value: 99.99 });
  response.sendStatus(204);
});

const server = app.listen(PORT, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});

// Closing OpenFeature sends the events that still wait.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close(() => OpenFeature.close()));
}
