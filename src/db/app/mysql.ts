import mysql from 'mysql2';
import { SOURCE_BATCH_ROWS, type SourceDriver, type SourceRow } from './driver.js';

/** A BIT(1) comes as one byte. */
function plain(value: unknown): unknown {
  if (!Buffer.isBuffer(value)) return value;
  return value.length === 1 && value[0]! <= 1 ? value[0] : value.toString('hex');
}

export const mysqlSource: SourceDriver = {
  quote: '`',
  placeholder: '@segmail_cursor',
  async *rows(location, text, [after = null]) {
    const uri = location.replace(/^mariadb/i, 'mysql');
    const connection = mysql.createConnection({
      uri,
      dateStrings: true,
      supportBigNumbers: true,
      enableKeepAlive: true,
    });
    connection.on('error', () => undefined);
    try {
      // Through a variable, so that a question mark in the user's own query is left alone.
      await connection.promise().query('set @segmail_cursor = ?', [after]);
      await connection.promise().query('start transaction read only');
      const rows: SourceRow[] = [];
      for await (const row of connection.query(text).stream() as AsyncIterable<SourceRow>) {
        for (const name in row) row[name] = plain(row[name]);
        if (rows.push(row) === SOURCE_BATCH_ROWS) yield rows.splice(0);
      }
      yield rows;
    } finally {
      connection.destroy();
    }
  },
};
