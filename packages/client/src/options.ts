/** An OpenFeature evaluation context. */
export type Context = Readonly<Record<string, unknown>>;

/** A JSON Web Key Set, as the relay's `/.well-known/jwks.json` gives it. */
export interface PublicKeys {
  /** ES256 keys. */
  readonly keys: readonly {
    readonly kid?: string;
    readonly kty?: string;
    readonly crv?: string;
    readonly x?: string;
    readonly y?: string;
    readonly alg?: string;
    readonly use?: string;
  }[];
}

/** How evaluation and tracking events are sent. */
export interface DataCollectorOptions {
  /** Sends no events. */
  readonly disabled?: boolean;
  /** The time between sends: 120,000 on servers and 10,000 in browsers. */
  readonly collectIntervalMs?: number;
  /** The most events that wait, 100,000 by default. Later ones are dropped. */
  readonly maxEventStored?: number;
  /** The relay that takes the events, if it is not `endpoint`. */
  readonly baseUrl?: string;
  /** Sends one event per flag, variant and user. On in browsers only. */
  readonly dedupe?: boolean;
}

/** The options that both providers take. */
export interface ProviderOptions {
  /** The relay's address. It may have a path prefix. */
  readonly endpoint?: string;
  /** One of the environment's keys. */
  readonly apiKey?: string;
  /** The environment's id, where the key does not tell it. */
  readonly environment?: string;
  /** Added to every request. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Replaces the global `fetch`. */
  readonly fetch?: typeof fetch;
  /** Told of failures, once each. The default is the console. */
  readonly logger?: { warn(message: string): void };
  /** The limit for each request, 10,000 by default. */
  readonly timeoutMs?: number;
  /** Whether the relay pushes changes. It does by default. */
  readonly streaming?: boolean;
  /** The time between polls, 120,000 by default. 0 turns polling off. */
  readonly flagChangePollingIntervalMs?: number;
  /** Fixed values by flag key. They beat everything, and send no events. */
  readonly overrides?: Readonly<Record<string, unknown>>;
  /** With these, anything unsigned or badly signed is refused. */
  readonly publicKeys?: PublicKeys;
  /** How evaluation and tracking events are sent. */
  readonly dataCollector?: DataCollectorOptions;
  /** Sent as `meta` with each batch of events. */
  readonly exporterMetadata?: Readonly<
    Record<string, string | number | boolean>
  >;
}

/** Throws unless an option is unset or one of `choices`. */
export function requireOneOf(
  name: string,
  value: string | undefined,
  choices: readonly string[],
): void {
  if (value !== undefined && !choices.includes(value)) {
    throw new TypeError(`Flagrelay: ${name} must be ${choices.join(' or ')}.`);
  }
}

export function warn(options: ProviderOptions, message: string): void {
  (options.logger ?? console).warn(`Flagrelay: ${message}`);
}

/** The message of anything thrown. Node's `fetch` hides it in the cause. */
export function getErrorMessage(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error.cause) return getErrorMessage(error.cause);
  // A connection that failed on every address has a code, but no message.
  return error.message || String(Reflect.get(error, 'code'));
}
