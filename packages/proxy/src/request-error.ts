/** Why a request is not served. Each transport has its own codes for these. */
export type RequestErrorKind =
  | 'malformed'
  | 'unnamed-environment'
  | 'unknown-environment'
  | 'unauthenticated'
  | 'forbidden'
  | 'not-found'
  | 'wrong-method'
  | 'too-slow'
  | 'too-large'
  | 'unsupported'
  | 'not-ready'
  | 'busy'
  | 'rate-limited'
  | 'internal';

/** Thrown to refuse a request. Its message is safe to show to the caller. */
export class RequestError extends Error {
  override readonly name = 'RequestError';
  readonly kind: RequestErrorKind;
  /** For `not-ready`, `busy` and `rate-limited`: the seconds to wait before a retry. */
  readonly retryAfter: number;

  constructor(kind: RequestErrorKind, message: string, retryAfter = 1) {
    super(message);
    this.kind = kind;
    this.retryAfter = retryAfter;
  }
}
