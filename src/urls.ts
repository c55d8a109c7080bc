export function isPostgresUrl(location: string): boolean {
  return /^postgres(?:ql)?:\/\//i.test(location);
}

/** A URL or path that is safe to print: without user, password or query. */
export function describeUrl(location: string): string {
  const scheme = /^[a-z][a-z0-9+.-]*:\/\//i.exec(location)?.[0];
  if (scheme === undefined) return location;
  // A password may hold any character unescaped, so everything up to the last @ goes.
  const rest = location.slice(Math.max(scheme.length, location.lastIndexOf('@') + 1));
  return /\?.*@/.test(location) ? `${scheme}…` : scheme + rest.replace(/[?#].*$/s, '');
}

export function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);
}
