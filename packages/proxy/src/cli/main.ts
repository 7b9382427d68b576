import { readFileSync } from 'node:fs';
import { formatNames, isObject } from '@flagrelay/core';
import { Command, CommanderError, Option } from 'commander';
import { InputError } from '../documents/input-error.ts';
import { getErrorCode } from '../errors.ts';
import { checkContext, parseMoment, parsePort } from './arguments.ts';
import type { BackupFlags, RestoreFlags } from './backup.ts';
import type { EvalFlags } from './eval.ts';
import type { KeygenFlags } from './keygen.ts';
import { printError } from './output.ts';
import type { ResendFlags } from './resend.ts';
import type { ServeFlags } from './serve.ts';
import type { TypesFlags } from './types.ts';
import type { ValidateFlags } from './validate.ts';

/**
 * Runs the `flagrelay` command, and gives its exit status.
 *
 * @internal
 */
export async function main(args: readonly string[]): Promise<number> {
  // `flagrelay eval … | head` closes the pipe early, which is no failure.
  process.stdout.on('error', (error) => {
    if (getErrorCode(error) !== 'EPIPE') throw error;
  });
  let status = 0;
  const program = createProgram((result) => (status = result));
  // Options alone mean `serve`, but a misspelt command must stay an error.
  const [first = '-'] = args;
  const implied = /^-(?!h$|-help$|V$|-version$)/.test(first) ? ['serve'] : [];
  try {
    await program.parseAsync([...implied, ...args], { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (!(error instanceof InputError)) throw error;
    printError(error);
    return 1;
  }
}

// Each command loads its own code, so that `validate` does not pay for a server.
function createProgram(finish: (status: number) => void): Command {
  const format = new Option(
    '--format <format>',
    "the document's format, if its shape does not tell",
  ).choices(formatNames);
  const program = new Command('flagrelay')
    .description('One feature-flag relay for every vendor.')
    .version(version())
    .exitOverride()
    .showHelpAfterError('Add --help to see how to call it.')
    .addHelpText(
      'after',
      examples('serve flags.yml', '-c options.yml', 'validate flags.yml') +
        '\nExit status: 0, 1 for bad input or a failed start, 2 for bad usage.',
    );

  program
    .command('serve')
    .summary('serve flags (the default command)')
    .description(
      'Serves one flag file or folder on loopback, or else runs from options. ' +
        'FLAGRELAY_* variables set any option, and SIGHUP reloads them.',
    )
    .argument('[path]', 'a flag file or folder, served as "default"')
    .option('-c, --config <file>', 'the options file')
    .option('--port <number>', 'the HTTP port (8050)', parsePort)
    .option('--host <address>', 'the address to listen on')
    .addOption(format)
    .addHelpText(
      'after',
      examples('serve flags.yml --port 9000', '-c options.yml'),
    )
    .action(
      async (path: string | undefined, flags: ServeFlags, command: Command) => {
        if (path !== undefined && flags.config !== undefined) {
          command.error('error: give a path or -c, not both');
        }
        if (path === undefined && flags.format !== undefined) {
          command.error(
            'error: --format needs a path; options use source.format',
          );
        }
        const { serve } = await import('./serve.ts');
        finish(await serve(path, flags));
      },
    );

  program
    .command('validate')
    .summary('list the problems in flag files or options')
    .description('Lists each problem as file:line:column: message.')
    .argument('[paths...]', 'flag files or folders')
    .option(
      '-c, --config <file>',
      'an options file, with the flag files it names',
    )
    .addOption(format)
    .option('--json', 'print the problems as JSON')
    .option('--strict', 'fail on warnings too')
    .addHelpText(
      'after',
      examples('validate --strict flags/*.yml', 'validate -c options.yml'),
    )
    .action(async (paths: string[], flags: ValidateFlags, command: Command) => {
      if (paths.length === 0 && flags.config === undefined) {
        command.error('error: give at least one path, or -c');
      }
      const { validate } = await import('./validate.ts');
      finish(await validate(paths, flags));
    });

  program
    .command('eval')
    .summary('show results, and the rule behind each')
    .description('Evaluates flags without a server.')
    .argument('<path>', 'a flag file or folder')
    .argument('[flag]', 'the key of one flag; without it, all')
    .option('--context <json>', 'the evaluation context', checkContext)
    .option(
      '--at <date>',
      'the time, in ISO 8601; UTC without an offset',
      parseMoment,
    )
    .addOption(format)
    .option('--json', "print OFREP's shape")
    .addHelpText(
      'after',
      examples(
        `eval flags.yml --context '{"targetingKey":"user-1"}'`,
        'eval flags.yml checkout --at 2027-01-15T09:00Z --json',
      ),
    )
    .action(async (path: string, key: string | undefined, flags: EvalFlags) => {
      const { evaluate } = await import('./eval.ts');
      finish(await evaluate(path, key, flags));
    });

  program
    .command('types')
    .summary('print TypeScript types for flag keys and values')
    .argument('<path>', 'a flag file or folder')
    .addOption(format)
    .addHelpText('after', examples('types flags.yml > src/flags.ts'))
    .action(async (path: string, flags: TypesFlags) => {
      const { types } = await import('./types.ts');
      await types(path, flags);
    });

  program
    .command('backup')
    .summary('save a store environment to a file')
    .description(
      'Saves the flags, segments, webhooks and history of an environment ' +
        'whose source is "store". It reads the cache, so no relay has to run.',
    )
    .argument('<environment>', "the environment's id")
    .argument('<file>', 'the file to write; it holds webhook secrets')
    .option('-c, --config <file>', 'the options file')
    .addHelpText('after', examples('backup shop shop.json -c options.yml'))
    .action(async (id: string, file: string, flags: BackupFlags) => {
      const { backup } = await import('./backup.ts');
      await backup(id, file, flags);
    });

  program
    .command('restore')
    .summary('set a store environment to a backup')
    .description(
      'Replaces the flags, segments and webhooks of an environment whose ' +
        'source is "store" with those of a backup. Running relays follow.',
    )
    .argument('<environment>', "the environment's id")
    .argument('<file>', "a backup, or a copy from a relay's data_dir")
    .option('-c, --config <file>', 'the options file')
    .option('--force', "take another environment's backup")
    .addHelpText('after', examples('restore shop shop.json -c options.yml'))
    .action(async (id: string, file: string, flags: RestoreFlags) => {
      const { restore } = await import('./backup.ts');
      await restore(id, file, flags);
    });

  program
    .command('resend')
    .summary('send set-aside events again')
    .description(
      'Sends the events that receivers refused to their exporters again. ' +
        'The relay may be running. Exits with 1 if any event stays set aside.',
    )
    .option('-c, --config <file>', 'the options file')
    .option(
      '--to <exporter>',
      'takes the events of exporters that are not in the options',
    )
    .addHelpText('after', examples('resend -c options.yml'))
    .action(async (flags: ResendFlags) => {
      const { resend } = await import('./resend.ts');
      finish(await resend(flags));
    });

  program
    .command('keygen')
    .summary('print a new API key or signing key')
    .option('--signing', 'an ES256 key for signing.private_key_file')
    .addHelpText('after', examples('keygen', 'keygen --signing > signing.pem'))
    .action(async (flags: KeygenFlags) => {
      const { keygen } = await import('./keygen.ts');
      keygen(flags);
    });

  return program;
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  flagrelay ${line}\n`).join('')}`;
}

function version(): string {
  const file = new URL('../../package.json', import.meta.url);
  const manifest: unknown = JSON.parse(readFileSync(file, 'utf8'));
  return isObject(manifest) ? String(manifest.version) : 'unknown';
}
