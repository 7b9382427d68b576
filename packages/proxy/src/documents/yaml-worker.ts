// The other end of parse-async.ts.
import { parentPort } from 'node:worker_threads';
import { ParseError, type DocumentLimits } from './syntax.ts';
import { outlineOf } from './yaml-outline.ts';
import { YamlReader } from './yaml-reader.ts';
import { parseYaml } from './yaml.ts';

/** The value and its outline, each as JSON, or else the fault. Bytes need no heap. */
export type Answer =
  | { readonly json: Uint8Array; readonly outline: Uint8Array }
  | { readonly offset: number; readonly message: string };

function encode(value: unknown): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(value));
}

function answerTo(text: string, limits: DocumentLimits): Answer {
  try {
    const root = parseYaml(text)?.contents;
    return {
      json: encode(new YamlReader(limits).read(root)),
      outline: encode(outlineOf(root)),
    };
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    return { offset: error.offset, message: error.message };
  }
}

parentPort?.once('message', ([text, limits]: [string, DocumentLimits]) => {
  parentPort?.postMessage(answerTo(text, limits));
});
