import { RE2JS } from 're2js';
import { z } from 'zod';
import {
  headers,
  httpUrl,
  log,
  port,
  seconds,
  secret,
  secretHeaders,
  section,
  text,
  toggle,
} from './fields.ts';

const pattern = z.string().refine((source) => {
  try {
    return Boolean(RE2JS.compile(source));
  } catch {
    return false;
  }
}, 'is not an RE2 pattern');

const origin = z.string().regex(/^[\x21-\x7e]+$/, 'must be an origin');

const cors = section({
  enabled: toggle(true, 'Whether browsers on other origins may call.'),
  allowed_origins: z
    .array(origin)
    .default([])
    .describe('With no origins and no patterns, all are allowed.'),
  allowed_origins_regex: section({
    patterns: z
      .array(pattern)
      .default([])
      .describe('RE2 patterns for allowed origins, unanchored.'),
    if_no_match: origin
      .optional()
      .describe('The origin to name when no pattern matches.'),
  }),
});

const enabled = toggle(true, 'Serves these routes.');

const browserFields = {
  enabled,
  headers: headers.default({}).describe('Added to each response.'),
  cors,
};

const authHeaders = secretHeaders
  .default({})
  .describe('Headers that each request must have, with these values.');

export const httpSchema = section({
  enabled: toggle(true, 'Runs the main HTTP server.'),
  port: port(8050),
  public_url: httpUrl
    .optional()
    .describe(
      "The relay's address for clients, if a proxy adds a path prefix. Used in `eventStreams`.",
    ),
  log,
  ofrep: section({ ...browserFields, auth_headers: authHeaders }),
  api: section({ ...browserFields, auth_headers: authHeaders }),
  sse: section({
    ...browserFields,
    heart_beat_interval: seconds(
      15,
      'Seconds between heartbeats on any SSE stream.',
    ),
    log,
  }),
  cdn_proxy: section(browserFields),
  webhook: section({
    enabled,
    auth_headers: authHeaders,
    auth: section({
      user: text.optional().describe('The user for basic authentication.'),
      password: secret.optional().describe('Its password.'),
    }).refine(
      ({ user, password }) => (user === undefined) === (password === undefined),
      'needs both "user" and "password"',
    ),
  }),
  status: section({
    enabled: toggle(false, 'Also serves `/status` on the main port.'),
  }),
});

export type HttpOptions = z.output<typeof httpSchema>;
export type CorsOptions = z.output<typeof cors>;
