import type { DocumentTooLargeError } from '../documents/heap-limit.ts';

/** A refusal of the management API. It is sent as an RFC 9457 problem document. */
export class AdminProblem extends Error {
  readonly status: number;
  /** Further members of the document. */
  readonly details: object;

  constructor(status: number, message: string, details: object = {}) {
    super(message);
    this.status = status;
    this.details = details;
  }
}

export function asProblem({ message }: DocumentTooLargeError): AdminProblem {
  return new AdminProblem(413, message);
}

export function overDocumentBytes(): AdminProblem {
  return new AdminProblem(
    413,
    'the document would pass limits.document_bytes.',
  );
}
