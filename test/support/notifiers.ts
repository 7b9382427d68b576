import { startUpstream } from './relay.ts';

/** A server that notifiers call, for one test. */
export async function startReceiver(
  statusOf: (index: number) => number = () => 200,
) {
  const receiver = await startUpstream((_, response) =>
    response.writeHead(statusOf(receiver.requests.length - 1)).end(),
  );
  const bodies = () =>
    receiver.requests.map(({ body }) => JSON.parse(body.toString()));
  const versions = () =>
    bodies().map(({ flags }) => flags.updated.version.new_value.value);
  return { ...receiver, bodies, versions };
}
