import type { z } from 'zod';
import { path, section } from './fields.ts';

export const signingSchema = section({
  private_key_file: path
    .optional()
    .describe(
      'An ES256 key in PEM, from `flagrelay keygen --signing`. With it, the flags that providers fetch are signed.',
    ),
});

export type SigningOptions = z.output<typeof signingSchema>;
