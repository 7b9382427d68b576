import type { z } from 'zod';
import { defaultDocumentLimits as documents } from '../documents/syntax.ts';
import { count, seconds, section } from './fields.ts';

export const limitsSchema = section({
  body_bytes: count(1024 * 1024, 'A request body, also after decompression.'),
  body_timeout: seconds(10, 'Seconds that a client has to send its request.'),
  nesting: count(documents.nesting, 'The depth of a request or a document.'),
  document_bytes: count(documents.document_bytes, 'A flag document.'),
  yaml_alias_bytes: count(
    documents.yaml_alias_bytes,
    "What a YAML document's aliases may expand to.",
  ),
  upstream_timeout: seconds(30, 'Seconds that an outgoing request may take.'),
  streams: count(50_000, 'Open streams, SSE and gRPC together.'),
  connections: count(
    60_000,
    'Connections to the main port, connections to the gRPC port, and open gRPC calls, each.',
  ),
  buffered_bytes: count(
    128 * 1024 * 1024,
    'All large bodies being received or sent. Batches of events get up to half.',
  ),
  queue_delay: seconds(
    0.5,
    'Seconds that waiting requests may take before the rest are refused.',
  ),
});

export type Limits = z.output<typeof limitsSchema>;
