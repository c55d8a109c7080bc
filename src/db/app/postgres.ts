import type pg from 'pg';
import { connectToApp } from '../engines/postgres-url.js';
import { SOURCE_BATCH_ROWS, type SourceDriver, type SourceRow } from './driver.js';
import { KeptPostgres } from './kept-postgres.js';
import { findParser, printedParser } from './postgres-values.js';

export const postgresSource: SourceDriver = {
  quote: '"',
  placeholder: '$1',
  async connect(location) {
    const { connection, settings } = await connectToApp(location, 'segmail sync');
    return new KeptPostgres(connection, settings);
  },
  async *rows(connectionString, text, values, { fingerprinted }) {
    const { connection: client, settings } = await connectToApp(connectionString, 'segmail sync');
    try {
      await client.query(`begin read only${settings}; set local datestyle = 'ISO'`);
      // The extended protocol refuses a second command in the same text. A name would outlive us behind PgBouncer.
      const declare = `declare synced no scroll cursor for ${text}`;
      await client.query({ text: declare, values, queryMode: 'extended' } as pg.QueryConfig);
      const parsers = new Map<number, unknown>();
      if (!fingerprinted) {
        for (const { dataTypeID: oid } of (await client.query('fetch 0 from synced')).fields)
          if (!parsers.has(oid)) parsers.set(oid, await findParser(client, oid));
      }
      const types = { getTypeParser: (oid: number): unknown => parsers.get(oid) ?? printedParser(oid) };
      for (;;) {
        const { rows } = await client.query<SourceRow>({ text: `fetch ${SOURCE_BATCH_ROWS} from synced`, types });
        if (rows.length === 0) return;
        yield rows;
      }
    } finally {
      await client.end();
    }
  },
};
