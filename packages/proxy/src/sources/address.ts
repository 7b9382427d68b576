/** Tokens, and the parts of S3's, Google's and Azure's signed URLs that rotate. */
const secretParameter =
  /key|token|secret|sig|pass|pwd|auth|credential|expires|policy|jwt|^x-amz-|^x-goog-|^(code|s[eptv]|sk[a-z]+)$/i;

/** Separates where an address points from the credentials in it. */
export function splitAddress(address: string): {
  place: string;
  secrets: string[];
} {
  if (!/^[\w+]+:\/\//.test(address) || !URL.canParse(address)) {
    // Git's `user@host:path`.
    const [user = ''] = /^[^/@]*@/.exec(address) ?? [];
    return { place: address.slice(user.length), secrets: user ? [user] : [] };
  }
  const { protocol, username, password, host, pathname, searchParams } =
    new URL(address);
  const secrets = username || password ? [`${username}:${password}`] : [];
  const query = new URLSearchParams();
  searchParams.sort();
  for (const [name, value] of searchParams) {
    if (secretParameter.test(name)) secrets.push(`${name}=${value}`);
    else query.append(name, value);
  }
  const path = pathname.replace(/\/+$/, '');
  return { place: `${protocol}//${host}${path}?${query.toString()}`, secrets };
}

/** Adds a path to an address that may end in slashes, or have a query. */
export function appendPath(address: string, path: string): URL {
  const url = new URL(address);
  url.pathname = url.pathname.replace(/\/+$/, '') + path;
  return url;
}

/** A key, if there is one, and then the credentials in an address. */
export function listSecrets(address: string, key?: string): string[] {
  const { secrets } = splitAddress(address);
  return key === undefined ? secrets : [key, ...secrets];
}
