import { styleText } from 'node:util';
import { isObject } from '@flagrelay/core';
import { pino, stdTimeFunctions, symbols, type Logger } from 'pino';
import type { Options } from '../options/schema.ts';
import { printable } from '../printable.ts';
import { LineOutput } from './line-output.ts';
import type { Reading } from './metrics.ts';

/** Logs to standard error: through `output` if a write must never block or throw. */
export function createLogger(
  { level, format }: Options['log'],
  output?: LineOutput,
): Logger {
  const { isTTY } = process.stderr;
  const asText = format === 'auto' ? isTTY : format === 'text';
  const coloured = isTTY && process.stderr.hasColors();
  const log = pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: {
        streamWrite: (line) =>
          asText ? toText(JSON.parse(line), coloured) : line,
      },
    },
    output ?? process.stderr,
  );
  if (!output) return log;
  const notice = createChildLog(log, {}, { level: 'warn' });
  output.onRecovery = (dropped) => {
    notice.warn(
      { dropped },
      `the log works again, but ${dropped} lines were dropped`,
    );
  };
  return log;
}

/** The metrics of a log that `createLogger` made. */
export function logReadings(log: Logger): Reading[] {
  const output: unknown = Reflect.get(log, symbols.streamSym);
  if (!(output instanceof LineOutput)) return [];
  return [
    {
      name: 'log_lines_dropped_total',
      help: 'Lines that were dropped while the log could not be written.',
      labels: [],
      read: () => [[{}, output.droppedLines]],
    },
  ];
}

/** The log of one part, at that part's own level if it has one. */
export function createChildLog(
  log: Logger,
  fields: Record<string, string>,
  { level }: { readonly level?: string | undefined } = {},
): Logger {
  return log.child(fields, { level });
}

type Colour = Parameters<typeof styleText>[0];

const colours: Record<string, Colour> = {
  debug: 'gray',
  info: 'green',
  warn: 'yellow',
  error: 'red',
};

/** One entry as a line for people. */
export function toText(entry: unknown, coloured: boolean): string {
  const { time, level, msg, err, ...fields } = isObject(entry) ? entry : {};
  const paint = (colour: Colour, text: string): string =>
    coloured ? styleText(colour, text, { validateStream: false }) : text;
  const pairs = Object.entries(fields).map(([name, value]) => {
    const plain = typeof value === 'string' && /^[\w./:{}-]+$/.test(value);
    return paint(
      'gray',
      `${name}=${plain ? value : printable(JSON.stringify(value))}`,
    );
  });
  const line = [
    paint('gray', new Date(String(time)).toTimeString().slice(0, 8)),
    paint(colours[String(level)] ?? 'red', String(level).padEnd(5)),
    printable(String(msg)),
    ...pairs,
  ].join(' ');
  const stack = isObject(err) ? String(err.stack).split('\n') : [];
  return [line, ...stack.map((frame) => `    ${printable(frame)}`), ''].join(
    '\n',
  );
}
