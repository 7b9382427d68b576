import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { onTestFinished } from 'vitest';

/** Reads an event stream as it is on the wire, for one test. */
export async function openStream(url: string, headers = {}) {
  const request = get(url, { headers, agent: false });
  onTestFinished(() => void request.destroy());
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  const stream = {
    response,
    status: response.statusCode,
    text: '',
    ended: false,
    /** The JSON of each whole message so far. */
    messages: () =>
      [...stream.text.matchAll(/^data: ?(.*)\n\n/gm)].map(([, data]) =>
        JSON.parse(data),
      ),
    close: () => request.destroy(),
  };
  response.setEncoding('utf8');
  response.on('data', (chunk) => (stream.text += chunk));
  response.on('close', () => (stream.ended = true));
  response.on('error', () => undefined);
  return stream;
}
