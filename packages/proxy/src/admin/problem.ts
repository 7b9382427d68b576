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
