import pg from 'pg';
import { SOURCE_BATCH_ROWS, type SourceDriver, type SourceRow } from './driver.js';
import { KeptPostgres } from './kept-postgres.js';
import { findParser, printedParser } from './postgres-values.js';

export const postgresSource: SourceDriver<KeptPostgres> = {
  quote: '"',
  placeholder: '$1',
  async connect(connectionString) {
    const client = new pg.Client({
      connectionString,
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      application_name: 'segmail sync',
    });
    client.on('error', () => undefined);
    await client.connect();
    return new KeptPostgres(client);
  },
  async *rows(location, text, values, { fingerprinted }) {
    const { client } = await this.connect(location);
    try {
      await client.query("begin read only; set local datestyle = 'ISO'");
      // A named statement takes the extended protocol, which refuses a second command in the same text.
      await client.query({ name: 'sync', text: `declare synced no scroll cursor for ${text}`, values });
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
