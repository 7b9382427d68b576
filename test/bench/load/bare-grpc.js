// The least that @grpc/grpc-js does in its usual form: decode a request by its
// contract, and encode an answer.
import { fileURLToPath, URL } from 'node:url';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';

const folder = fileURLToPath(new URL('../../../proto', import.meta.url));
const contracts = loadSync('flagd/evaluation/v1/evaluation.proto', {
  includeDirs: [folder],
});
const answer = { value: true, reason: 'SPLIT', variant: 'on' };

const server = new Server({ 'grpc.enable_channelz': 0 });
server.addService(contracts['flagd.evaluation.v1.Service'], {
  ResolveBoolean: (_call, respond) => respond(null, answer),
});
server.bindAsync(
  '127.0.0.1:0',
  ServerCredentials.createInsecure(),
  (error, port) => {
    if (error) throw error;
    process.stdout.write(`http://127.0.0.1:${port}\n`);
  },
);
