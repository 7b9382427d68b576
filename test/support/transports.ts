import { once } from 'node:events';
import { get } from 'node:http';
import { asPayload, sseData } from './configcat.ts';
import { fromStruct, toStruct, toUser, type grpcClient } from './grpc.ts';
import type { Relay } from './process.ts';

type Values = Record<string, unknown>;

const valuesOf = (results: object, valueOf): Values =>
  Object.fromEntries(
    Object.entries(results).map(([key, result]) => [key, valueOf(result)]),
  );

/**
 * Every way to ask an environment for all of its values. `null` stands for the
 * caller's default.
 */
export function transportsOf(
  relay: Relay,
  grpc: ReturnType<typeof grpcClient>,
  id: string,
) {
  const posted = async (path: string, body: object) =>
    (await relay.post(`/env/${id}${path}`, body)).json();
  const ofPayloads = (payloads: object) =>
    valuesOf(payloads, ({ value }) => value);
  const ofResponses = ({ values = {} }) =>
    ofPayloads(valuesOf(values, asPayload));

  return {
    async OFREP(context: object) {
      const { flags } = await posted('/ofrep/v1/evaluate/flags', { context });
      return Object.fromEntries(
        flags.map(({ key, value = null }) => [key, value]),
      );
    },
    '/api': async (user: object) =>
      ofPayloads(await posted('/api/eval-all', { user })),
    async SSE(user: object) {
      const url = `${relay.url}/sse/${id}/eval-all/${sseData({ user })}`;
      const [response] = await once(get(url), 'response');
      let text = '';
      for await (const chunk of response.setEncoding('utf8')) {
        if ((text += chunk).endsWith('\n\n')) break;
      }
      return ofPayloads(JSON.parse(text.slice('data: '.length)));
    },
    async "ConfigCat's gRPC"(user: object) {
      const request = { sdkId: id, user: toUser(user) };
      return ofResponses(await grpc.call('configcat/EvalAllFlags', request));
    },
    async "ConfigCat's gRPC stream"(user: object) {
      const request = { sdkId: id, user: toUser(user) };
      const { call } = grpc.stream('configcat/EvalAllFlagsStream', request);
      const [message] = await once(call, 'data');
      call.cancel();
      return ofResponses(message);
    },
    async "flagd's gRPC"(context: object) {
      const { flags = {} } = await grpc.call(
        'v1/ResolveAll',
        { context: toStruct(context) },
        { 'flagd-selector': id },
      );
      return valuesOf(flags, (flag) =>
        flag.objectValue
          ? fromStruct(flag.objectValue)
          : (flag.boolValue ?? flag.stringValue ?? flag.doubleValue ?? null),
      );
    },
  } satisfies Record<string, (context: object) => Promise<Values>>;
}
