// Finds a variable that nothing filled in. As a secret, it is easy to guess.
import type { Path } from '@flagrelay/core';
import type { Problem } from '../documents/input-error.ts';
import type { Shape } from './shape.ts';

/** How shells, Kubernetes and template engines refer to a variable. */
const references = [
  /^\$\{[^{}]+\}$/,
  /^\$\([A-Za-z_][\w.-]*\)$/,
  /^\$?\{\{.+\}\}$/,
  /^\$env:\w+$/i,
  /^<%=.+%>$/,
  /^#\{[\w.]+\}#?$/,
  /^\{\$\w+\}$/,
  /^\$[A-Za-z_]\w*(?:[,; ] ?\$[A-Za-z_]\w*)+$/,
];

/** `$NAME` and `%NAME%`, which a real password can look like. */
const bareReference = /^\$([A-Za-z_]\w*)$|^%([A-Za-z_]\w*)%$/;
const capitals = /^[A-Z_][A-Z\d_]*$/;
const upperSnakeCase = /^[A-Z][A-Z\d]*(?:_[A-Z\d]+)+$/;
const lowerSnakeCase = /^[a-z]+(?:_[a-z]*\d*)+$/;
const secretName = /(?:key|secret|token|password)s?\d*$/i;
const secretHeader = /auth|key|token|secret|cookie/i;

/** Reports an option that is only a variable: a secret is an error, the rest a warning. */
export function checkExpanded(
  text: string,
  shape: Shape,
  path: Path,
  isFromVariable: boolean,
  isSet: (name: string) => boolean,
): Problem | undefined {
  const isHeader = path.at(-2) === 'headers';
  const [, user, password] =
    /^[\w+]+:\/\/([^/@:]*)(?::([^/@]*))?@/.exec(text) ?? [];
  const [, token] = /^(?:Bearer|Basic|Token) (.+)$/i.exec(text) ?? [];
  const part = password ?? user ?? token ?? text;
  const isSecret =
    shape.secret === true ||
    user !== undefined ||
    (isHeader && secretHeader.test(String(path.at(-1))));
  const [, shellName, windowsName] = bareReference.exec(part) ?? [];
  const bareName = shellName ?? windowsName;
  const isCertain =
    references.some((pattern) => pattern.test(part)) ||
    (bareName !== undefined &&
      (isSet(bareName) || isVariableName(bareName, isFromVariable)));
  if (!isCertain && (bareName === undefined || isFromVariable || !isSecret)) {
    return undefined;
  }
  const severity = isSecret && isCertain ? undefined : 'warning';
  const [is, has] = isCertain ? ['is', 'has'] : ['may be', 'may have'];
  const cause = `${part === text ? `${is} only` : has} the name of a variable, which nothing has filled in`;
  if (isFromVariable) {
    const message = `${cause}. It came that way from the environment, so check the quoting where that is set`;
    return { path, severity, message };
  }
  const name = /(\w+)\W*$/.exec(part.replace(/(?::[-?=]|\|).*/, ''))?.[1];
  // A lone word may be a real password, which no message shows.
  const isShown =
    bareName === undefined || isSet(bareName) || isVariableName(bareName, true);
  const reference = `\${${(isShown ? name : undefined) ?? 'NAME'}}`;
  const fix =
    part === text
      ? `Write '${reference}'`
      : `Write the variable as ${reference}`;
  const otherwise = isShown
    ? ''
    : '. If it is the value itself, put it in such a variable';
  return { path, severity, message: `${cause}. ${fix}${otherwise}` };
}

/** A variable may supply `$ECRET1` or `$uper_secret`, so that such a password can be given. */
function isVariableName(name: string, isFromVariable: boolean): boolean {
  if (upperSnakeCase.test(name)) return true;
  if (isFromVariable) return false;
  return [capitals, lowerSnakeCase, secretName].some((it) => it.test(name));
}
