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

/** The same for each usual way to write one URL. */
export function serverAndDatabase(url: string): string {
  return describeUrl(url)
    .replace(/^\w+:\/\//, '')
    .replace(/^(?:127\.0\.0\.1|\[::1\])(?=[:/]|$)/, 'localhost')
    .replace(/:(?:5432|3306)(?=\/|$)/, '');
}

/** The schema that a PostgreSQL URL names, as Prisma's do. */
export function schemaOf(url: string): string | undefined {
  return new URLSearchParams(/\?([^@]*)$/.exec(url)?.[1]).get('schema') || undefined;
}

export function withSchema(url: string, schema: string): string {
  const [, base = url, query] = /^(.*)\?([^@]*)$/s.exec(url) ?? [];
  const others = query?.split('&').filter((pair) => pair !== '' && !pair.startsWith('schema=')) ?? [];
  return `${base}?${[...others, `schema=${encodeURIComponent(schema)}`].join('&')}`;
}
