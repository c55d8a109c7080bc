import pg from 'pg';
import { SOURCE_BATCH_ROWS, type SourceDriver, type SourceRow } from './driver.js';

const { DATE, TIMESTAMP, TIMESTAMPTZ, BYTEA, INTERVAL } = pg.types.builtins;
const AS_TEXT: number[] = [DATE, TIMESTAMP, TIMESTAMPTZ, BYTEA, INTERVAL];

const types: pg.CustomTypesConfig = {
  getTypeParser: (oid: number): unknown => (AS_TEXT.includes(oid) ? String : pg.types.getTypeParser(oid)),
};

export const postgresSource: SourceDriver = {
  quote: '"',
  placeholder: '$1',
  async *rows(connectionString, text, values) {
    const client = new pg.Client({
      connectionString,
      types,
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      application_name: 'segmail sync',
    });
    client.on('error', () => undefined);
    await client.connect();
    try {
      await client.query("begin read only; set local datestyle = 'ISO'");
      // A named statement takes the extended protocol, which refuses a second command in the same text.
      await client.query({ name: 'sync', text: `declare synced no scroll cursor for ${text}`, values });
      for (;;) {
        const { rows } = await client.query<SourceRow>(`fetch ${SOURCE_BATCH_ROWS} from synced`);
        if (rows.length === 0) return;
        yield rows;
      }
    } finally {
      await client.end();
    }
  },
};
