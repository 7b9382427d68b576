// The building blocks of the options schema.
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { z } from 'zod';

/** A map of options. Unknown keys are errors, and it may be left out whole. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodPrefault<z.ZodObject<Shape, z.core.$strict>>;
export function section(shape: z.ZodRawShape): z.ZodType {
  return z.strictObject(shape).prefault({});
}

export function toggle(
  initial: boolean,
  description: string,
): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(initial).describe(description);
}

export function seconds(
  initial: number,
  description: string,
): z.ZodDefault<z.ZodNumber> {
  return duration.default(initial).describe(description);
}

export function count(
  initial: number,
  description: string,
): z.ZodDefault<z.ZodInt> {
  return z.int().positive().default(initial).describe(description);
}

export function port(initial: number): z.ZodDefault<z.ZodInt> {
  const description = 'The port to listen on; 0 picks a free one.';
  return z.int().min(0).max(65535).default(initial).describe(description);
}

/** Seconds, up to the 24 days that a timer can wait. */
export const duration = z
  .number()
  .positive()
  .max(2_000_000)
  .meta({ unit: 'seconds' });

export const text = z.string().min(1);

export const secret = text.meta({ secret: true });

/** Relative to the options file. */
export const path = text.meta({ format: 'path' });

/** The same, or else to the working directory, as in ConfigCat Proxy. */
export const existingPath = text.meta({ format: 'existing-path' });

export const httpUrl = z
  .string()
  .refine(
    (url) => /^https?:\/\//i.test(url) && URL.canParse(url),
    'must be a URL that starts with http:// or https://',
  );

/** A secret that travels in a header. */
export const key = text
  .regex(
    /^[\x21-\x7e]*$/,
    'must be printable ASCII with no spaces or line breaks',
  )
  .meta({ secret: true });

function headersOf(
  content: z.ZodString,
): z.ZodRecord<z.ZodString, z.ZodString> {
  return z.record(z.string(), content).superRefine((map, context) => {
    for (const [name, value] of Object.entries(map)) {
      try {
        validateHeaderName(name);
        validateHeaderValue(name, value);
      } catch {
        const message = 'has a character that a header cannot carry';
        context.addIssue({ code: 'custom', path: [name], message });
      }
    }
  });
}

export const headers = headersOf(z.string());

export const secretHeaders = headersOf(z.string().meta({ secret: true }));

export const attributes = z.record(z.string(), z.unknown());

export const logLevel = z.enum(['debug', 'info', 'warn', 'error']);

export const log = section({
  level: logLevel.optional().describe('Overrides `log.level` for this part.'),
});
