/** The message of anything thrown. */
export function getErrorMessage(error: unknown): string {
  // Node reports a connection that failed on every address as a bare aggregate.
  if (error instanceof AggregateError && error.message === '') {
    return getErrorMessage(error.errors[0]);
  }
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as `ENOENT`. */
export function getErrorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error
    ? String(error.code)
    : undefined;
}
