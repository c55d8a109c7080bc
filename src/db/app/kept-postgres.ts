import type pg from 'pg';
import { QUERY_TIMEOUT_MS, type AppConnection, type SourceRow } from './driver.js';
import { findParser } from './postgres-values.js';

const AS_PRINTED = { getTypeParser: () => String };

export class KeptPostgres implements AppConnection {
  private readonly parsers = new Map<number, (text: string) => unknown>();

  /** `settings` are the URL's, as statements to follow each BEGIN. */
  constructor(
    private readonly client: pg.Client,
    private readonly settings: string,
  ) {}

  /** The settings are the transaction's, since a pooler may give each transaction another session. */
  async query(text: string): Promise<SourceRow[]> {
    const { client, parsers, settings } = this;
    await client.query(
      `begin read only${settings}; set local datestyle = 'ISO'; set local statement_timeout = ${QUERY_TIMEOUT_MS}`,
    );
    // The extended protocol refuses a second command in the same text.
    const statement = { text, types: AS_PRINTED, queryMode: 'extended' };
    const { rows, fields } = await client.query<SourceRow>(statement).finally(() => client.query('rollback'));
    for (const { name, dataTypeID: oid } of fields) {
      if (!parsers.has(oid)) parsers.set(oid, await findParser(client, oid));
      for (const row of rows) if (row[name] !== null) row[name] = parsers.get(oid)!(row[name] as string);
    }
    return rows;
  }

  close(): void {
    this.client.end().catch(() => undefined);
  }
}
