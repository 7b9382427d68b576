// `npm start` serves a copy of the example, so that edits leave the clone clean.
import { cpSync } from 'node:fs';

cpSync('examples/flags.yml', '.flagrelay/flags.yml', { force: false });
