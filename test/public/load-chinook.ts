import Sqlite from 'better-sqlite3';
import { ROOT } from '../support/cli.js';
import { newAppDatabase } from '../support/new-app-database.js';

export const CHINOOK = `${ROOT}../shared/data/chinook/chinook.sqlite`;

/** The whole file in a new PostgreSQL or MySQL database, with its names, types and keys. */
export function loadChinook(kind: 'postgres' | 'mysql') {
  const file = new Sqlite(CHINOOK, { readonly: true });
  const all = (query): any[] => file.prepare(query).all();
  const name = (text) => (kind === 'mysql' ? `\`${text}\`` : `"${text}"`);
  const typeOf = (type) =>
    type.replace('NVARCHAR', 'varchar').replace('DATETIME', kind === 'mysql' ? '$&' : 'timestamp');
  function literal(value) {
    if (typeof value !== 'string') return String(value);
    return `'${(kind === 'mysql' ? value.replaceAll('\\', '\\\\') : value).replaceAll("'", "''")}'`;
  }
  const [tables, keys]: string[][] = [[], []];
  for (const { name: table } of all(
    "select name from sqlite_schema where type = 'table' and name not like 'sqlite%'",
  )) {
    const columns = all(`pragma table_info(${table})`).map(
      (column) => `${name(column.name)} ${typeOf(column.type)}${column.pk ? ' primary key' : ''}`,
    );
    const rows = all(`select * from ${table}`).map((row) => `(${Object.values(row).map(literal)})`);
    tables.push(`create table ${name(table)} (${columns})`, `insert into ${name(table)} values ${rows}`);
    for (const key of all(`pragma foreign_key_list(${table})`))
      keys.push(
        `alter table ${name(table)} add foreign key (${name(key.from)}) references ${name(key.table)} (${name(key.to)})`,
      );
  }
  file.close();
  return newAppDatabase(kind, [...tables, ...keys].join(';\n'));
}
