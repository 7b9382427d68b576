/** What a request says about who it is and which environment it means. */
export interface Credentials {
  readonly environmentId?: string | undefined;
  readonly apiKey?: string | undefined;
  /** The key of the environment's source, such as a vendor's SDK key. */
  readonly sourceKey?: string | undefined;
  /** On a vendor's own routes, that vendor: its key counts as a server key. */
  readonly vendor?: string | undefined;
}

/** The headers by which a vendor's clients name an environment, on any route. */
export interface EnvironmentHeaders {
  readonly environmentId: string;
  readonly sourceKey: string;
}

/** An HTTP request, or a gRPC call's metadata. */
export interface HeaderSource {
  /** `name` is in lower case. An empty header counts as absent. */
  header(name: string): string | undefined;
}

/** An environment that the route has `given` wins over one in a header. */
export type CredentialsReader = (
  request: HeaderSource,
  given?: Credentials,
) => Credentials;

export function createCredentialsReader(
  vendorHeaders: readonly EnvironmentHeaders[],
): CredentialsReader {
  const ids = vendorHeaders.map((it) => it.environmentId.toLowerCase());
  const keys = vendorHeaders.map((it) => it.sourceKey.toLowerCase());
  return (request, given) => ({
    environmentId: given?.environmentId ?? readFirst(request, ids),
    sourceKey: given?.sourceKey ?? readFirst(request, keys),
    apiKey: readApiKey(request) ?? given?.apiKey,
    vendor: given?.vendor,
  });
}

/** The key in `X-API-Key`, or else in `Authorization: Bearer`. */
function readApiKey(request: HeaderSource): string | undefined {
  return (
    request.header('x-api-key') ??
    /^bearer +(.+)$/i.exec(request.header('authorization') ?? '')?.[1]
  );
}

function readFirst(
  request: HeaderSource,
  names: readonly string[],
): string | undefined {
  return names.map((name) => request.header(name)).find(Boolean);
}
