// The other end of yaml-thread.ts.
import { parentPort } from 'node:worker_threads';
import { SyntaxFault, type DocumentLimits } from './syntax.ts';
import { outlineOf } from './yaml-outline.ts';
import { YamlReader } from './yaml-reader.ts';
import { parseYaml } from './yaml.ts';

/** The value and its outline, each as JSON, or else the fault. */
export type Answer =
  | { readonly json: string; readonly outline: string }
  | { readonly offset: number; readonly message: string };

function answerTo(text: string, limits: DocumentLimits): Answer {
  try {
    const root = parseYaml(text)?.contents;
    return {
      json: JSON.stringify(new YamlReader(limits).read(root)),
      outline: JSON.stringify(outlineOf(root)),
    };
  } catch (error) {
    if (!(error instanceof SyntaxFault)) throw error;
    return { offset: error.offset, message: error.message };
  }
}

parentPort?.once('message', ([text, limits]: [string, DocumentLimits]) => {
  parentPort?.postMessage(answerTo(text, limits));
});
