import { startUpstream } from './relay.ts';

/** A data collector for one test. `answer` gives a status for a batch, or 200. */
export async function startCollector() {
  const collector = {
    /** The events of the batches that it took. */
    events: [] as Record<string, unknown>[],
    /** Every batch, taken or not. */
    batches: [] as { events: Record<string, unknown>[] }[],
    answer: (() => 200) as (batch) => number | Promise<number>,
  };
  const server = await startUpstream(async (request, response, body) => {
    response.setHeader('Access-Control-Allow-Origin', '*');
    response.setHeader('Access-Control-Allow-Headers', '*');
    if (request.method === 'OPTIONS') return response.writeHead(204).end();
    const batch = JSON.parse(body.toString());
    collector.batches.push(batch);
    const status = await collector.answer(batch);
    if (status === 200) collector.events.push(...batch.events);
    response
      .writeHead(status, status === 503 ? { 'Retry-After': '1' } : {})
      .end(JSON.stringify({ ingestedContentCount: batch.events.length }));
  });
  return Object.assign(collector, server);
}
