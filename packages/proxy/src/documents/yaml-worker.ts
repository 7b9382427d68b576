// The other end of yaml-thread.ts.
import { parentPort } from 'node:worker_threads';
import { SyntaxFault, type DocumentLimits } from './syntax.ts';
import { yaml } from './yaml.ts';

parentPort?.once('message', ([text, limits]: [string, DocumentLimits]) => {
  try {
    parentPort?.postMessage(JSON.stringify(yaml.parse(text, limits).value));
  } catch (error) {
    if (!(error instanceof SyntaxFault)) throw error;
    parentPort?.postMessage({ offset: error.offset, message: error.message });
  }
});
