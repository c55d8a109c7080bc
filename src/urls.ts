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

/** The same for each usual way to write one URL. Syncs are stored under it, so it must not change. */
export function serverAndDatabase(url: string): string {
  return describeUrl(url)
    .replace(/^\w+:\/\//, '')
    .replace(/^(?:127\.0\.0\.1|\[::1\])(?=[:/]|$)/, 'localhost')
    .replace(/:(?:5432|3306)(?=\/|$)/, '');
}

function splitQuery(url: string): [base: string, query: string] {
  const [, base = '', query = ''] = /^([^?#]*)(?:\?([^#]*))?/.exec(url) ?? [];
  return [base, query];
}

/** Of a parameter that is given twice, the last counts. */
export function queryOf(url: string): URLSearchParams {
  return new URLSearchParams(Object.fromEntries(new URLSearchParams(splitQuery(url)[1])));
}

/** The rest stays as it is written. */
export function withoutParameters(url: string, isDropped: (name: string) => boolean): string {
  const [base, query] = splitQuery(url);
  if (query === '') return url.replace(/\?$/, '');
  const kept = query.split('&').filter((pair) => pair !== '' && !isDropped(pair.split('=')[0]!));
  return kept.length === 0 ? base : `${base}?${kept.join('&')}`;
}

function identityOf(url: string): string {
  const query = queryOf(url);
  const [, user = '', host = '', port, database] =
    /^\w+:\/\/(?:([^:/]*)(?::[^/]*)?@)?(\[[^\]]*\]|[^:/]*)(?::(\d*))?(?:\/(.*))?$/s.exec(splitQuery(url)[0]) ?? [];
  if (user + host + (database ?? '') === '') return withoutParameters(url, (name) => name === 'schema');
  const [server, role] = [(query.get('host') || host).toLowerCase(), query.get('user') || user];
  // Supabase's pooler serves many projects, on two ports, and tells them apart by the end of the role's name.
  const door = server.endsWith('.pooler.supabase.com') ? role.split('.').at(-1) : query.get('port') || port || '5432';
  return JSON.stringify([isLoopback(server) ? 'localhost' : server, door, database || role]);
}

/** Whether two PostgreSQL URLs lead to one database, as far as they show. */
export function isSameDatabase(a: string, b: string): boolean {
  return identityOf(a) === identityOf(b);
}

/** The schema that a PostgreSQL URL names, as Prisma's do. */
export function schemaOf(url: string): string | undefined {
  return queryOf(url).get('schema') || undefined;
}

export function withSchema(url: string, schema: string): string {
  const others = withoutParameters(url, (name) => name === 'schema');
  return `${others}${others.includes('?') ? '&' : '?'}schema=${encodeURIComponent(schema)}`;
}
