import { spawn } from 'node:child_process';
import { getErrorCode, getErrorMessage } from '../../errors.ts';
import type { Remote, Setting } from './remote.ts';

/** Where and how git runs during one fetch. */
export interface Session {
  /** A temporary folder, which becomes a bare repository if one is needed. */
  readonly folder: string;
  readonly remote: Remote;
  readonly timeoutMs: number;
  readonly maxBytes: number;
  readonly signal: AbortSignal;
}

const maxStderrLength = 8192;

/** The machine's own ways to reach a server. Others steer git, or trace secrets. */
const inheritedGitVariable =
  /^GIT_(?:SSH|SSL_|PROXY_SSL_|HTTP_|EXEC_PATH$|CONFIG_(?:COUNT$|KEY_|VALUE_|GLOBAL$|SYSTEM$|NOSYSTEM$))/;

const fixedSettings: readonly Setting[] = [
  ['core.hooksPath', '/dev/null'],
  ['core.fsmonitor', 'false'],
  ['gc.auto', '0'],
  ['maintenance.auto', 'false'],
];

function buildEnvironment(
  { folder, remote }: Session,
  extra: readonly Setting[],
): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !name.startsWith('GIT_') || inheritedGitVariable.test(name),
  );
  const environment = Object.fromEntries(inherited);
  let count = Number(environment.GIT_CONFIG_COUNT) || 0;
  for (const [key, value] of [...fixedSettings, ...remote.settings, ...extra]) {
    environment[`GIT_CONFIG_KEY_${count}`] = key;
    environment[`GIT_CONFIG_VALUE_${count++}`] = value;
  }
  return {
    ...environment,
    ...remote.variables,
    GIT_CONFIG_COUNT: String(count),
    GIT_DIR: folder,
    GIT_ALLOW_PROTOCOL: 'file:git:http:https:ssh',
    GIT_TERMINAL_PROMPT: '0',
    GIT_ASKPASS: '',
    SSH_ASKPASS_REQUIRE: 'never',
    GCM_INTERACTIVE: 'never',
    LC_ALL: 'C',
  };
}

/** Runs the system's git to its end, and resolves to its output. */
export function runGit(
  session: Session,
  command: readonly string[],
  { input = '', settings = [] }: { input?: string; settings?: Setting[] } = {},
): Promise<Buffer> {
  const { folder, remote, timeoutMs, maxBytes, signal } = session;
  signal.throwIfAborted();
  // In a session of its own, git has no terminal to ask on, and its children
  // (ssh, git-remote-https) can be ended with it.
  const child = spawn('git', command, {
    cwd: folder,
    env: buildEnvironment(session, settings),
    detached: process.platform !== 'win32',
    windowsHide: true,
  });

  const output: Buffer[] = [];
  let size = 0;
  let complaint = '';
  let failure: string | undefined;

  const end = (cause: string): void => {
    failure ??= cause;
    try {
      if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
    } catch {
      child.kill('SIGKILL');
    }
    // A child that left the group could keep these open for ever.
    child.stdout.destroy();
    child.stderr.destroy();
  };
  const abort = (): void => {
    end('the relay stopped it');
  };
  const timer = setTimeout(() => {
    end(`no answer within ${timeoutMs / 1000} s (limits.upstream_timeout)`);
  }, timeoutMs);
  signal.addEventListener('abort', abort);

  child.on('error', (error) => {
    failure ??=
      getErrorCode(error) === 'ENOENT'
        ? 'git is not on the PATH. Install git 2.31 or later'
        : getErrorMessage(error);
  });
  child.stdout.on('data', (chunk: Buffer) => {
    if ((size += chunk.length) <= maxBytes) output.push(chunk);
    else end(`its output is over ${maxBytes} bytes`);
  });
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    if (complaint.length < maxStderrLength) complaint += text;
  });
  // If git stops reading, its exit status says why.
  child.stdin.on('error', () => undefined).end(input);

  return new Promise((resolve, reject) => {
    child.on('close', (status) => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      if (status === 0 && failure === undefined) {
        resolve(Buffer.concat(output));
        return;
      }
      const cause = failure ?? explain(remote.redact(complaint), status);
      reject(new Error(`cannot read the repository ${remote.name}: ${cause}`));
    });
  });
}

/** The lines of git's complaint that name the cause, as one line. */
function explain(complaint: string, status: number | null): string {
  if (/terminal prompts disabled/.test(complaint)) {
    return 'it asks for credentials. Put a user and a token in source.url';
  }
  const [causes = ''] = complaint.trim().split(/\r?\n\r?\n/);
  const line = causes
    .replace(/^(?:fatal|error): /gm, '')
    .replace(/\s*\n\s*/g, ' ');
  return line.slice(0, 500) || `git ended with status ${String(status)}`;
}
