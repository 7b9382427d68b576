import type { DocumentTooLargeError } from '../documents/heap-limit.ts';

/** An error of the management API. It is sent as an RFC 9457 problem document. */
export class ManagementError extends Error {
  override readonly name = 'ManagementError';
  readonly status: number;
  /** Further members of the document. */
  readonly details: object;

  constructor(status: number, message: string, details: object = {}) {
    super(message);
    this.status = status;
    this.details = details;
  }
}

export function toManagementError({
  message,
}: DocumentTooLargeError): ManagementError {
  return new ManagementError(413, message);
}

export function overDocumentBytes(): ManagementError {
  return new ManagementError(
    413,
    'the document would pass limits.document_bytes.',
  );
}
