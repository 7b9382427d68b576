import { useEffect, useState } from 'preact/hooks';

/** The address of a page, such as `#/production/flags/checkout`. */
export function link(...path: string[]): string {
  return `#/${path.map(encodeURIComponent).join('/')}`;
}

export function navigate(...path: string[]): void {
  location.hash = link(...path);
}

function currentPath(): string[] {
  try {
    return location.hash
      .split('/')
      .slice(1)
      .filter(Boolean)
      .map(decodeURIComponent);
  } catch {
    return [];
  }
}

export function usePath(): string[] {
  const [path, setPath] = useState(currentPath);
  useEffect(() => {
    const update = (): void => {
      setPath(currentPath());
    };
    addEventListener('hashchange', update);
    return () => {
      removeEventListener('hashchange', update);
    };
  }, []);
  return path;
}
