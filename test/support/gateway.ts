import { once } from 'node:events';
import { request as forward, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { startUpstream } from './relay.ts';

/**
 * A reverse proxy in front of a relay, for one test. Its hooks may change a
 * request, or delay and change an answer that is not a stream.
 */
export async function startGateway(target: string) {
  const gateway = {
    onRequest: (request): unknown => request,
    onAnswer: (answer, request): unknown => [answer, request],
    /** The status of each answer from the relay, preflights aside. */
    statuses: [] as number[],
    streams: new Set<IncomingMessage>(),
    /** Stops forwarding the open streams, without closing them. */
    stall: () => gateway.streams.forEach((stream) => stream.unpipe()),
  };
  const server = await startUpstream(async (incoming, response, bytes) => {
    const { method, url } = incoming;
    const headers = { ...incoming.headers };
    delete headers['accept-encoding'];
    delete headers['content-length'];
    const request = { url, headers, body: bytes.toString() };
    if (method !== 'OPTIONS') gateway.onRequest(request);
    const outgoing = forward(target + request.url, { method, headers });
    outgoing.on('error', () => response.destroy()).end(request.body);
    response.on('close', () => outgoing.destroy());
    const [relayed] = await once(outgoing, 'response').catch(() => []);
    if (!relayed) return;
    const answer = { status: relayed.statusCode, headers: relayed.headers };
    if (answer.headers['content-type'] === 'text/event-stream') {
      gateway.streams.add(relayed);
      response.on('close', () => gateway.streams.delete(relayed));
      relayed.on('error', () => response.destroy());
      return relayed.pipe(response.writeHead(200, answer.headers));
    }
    delete answer.headers['content-length'];
    const whole = { ...answer, body: await text(relayed).catch(() => '') };
    if (method !== 'OPTIONS') {
      gateway.statuses.push(whole.status);
      await gateway.onAnswer(whole, request);
    }
    response.writeHead(whole.status, whole.headers).end(whole.body);
  });
  return Object.assign(gateway, server);
}
