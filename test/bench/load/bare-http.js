// The least that node:http can do for the relay's work: parse the body and answer,
// or hold streams open and broadcast to them.
import { Buffer } from 'node:buffer';
import { createServer } from 'node:http';

const answer = '{"key":"flag-0","value":true,"reason":"SPLIT","variant":"on"}';
const streams = new Set();

const server = createServer((request, response) => {
  if (request.method === 'GET') {
    response
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .write(':\n\n');
    streams.add(response.on('close', () => streams.delete(response)));
    return;
  }
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const { broadcast } = JSON.parse(Buffer.concat(chunks).toString());
    if (broadcast) {
      const message = Buffer.from(broadcast);
      for (const stream of streams) stream.write(message);
    }
    response.writeHead(200, {
      'content-type': 'application/json',
      'content-length': answer.length,
    });
    response.end(answer);
  });
});

server.keepAliveTimeout = 0;
server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, () => {
  process.stdout.write(`http://127.0.0.1:${server.address().port}\n`);
});
