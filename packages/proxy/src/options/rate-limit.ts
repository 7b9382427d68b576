import { z } from 'zod';

export const rateLimitSchema = z.strictObject({
  per_second: z
    .number()
    .positive()
    .describe(
      'Requests a second for each key, on each node. Without `rate_limit`, there is no limit.',
    ),
  burst: z
    .int()
    .positive()
    .optional()
    .describe("Requests at once. Unset: one second's worth."),
});

export type RateLimitOptions = z.output<typeof rateLimitSchema>;
