import mysql from 'mysql2';
import { codeOf } from '../../errors.js';
import { SOURCE_BATCH_ROWS, type SourceDriver, type SourceRow } from './driver.js';
import { splitTls } from './mysql-tls.js';

type Session = ReturnType<mysql.Connection['promise']>;

const UTC_TIME = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.\d+)?Z$/;

/** A BIT(1) comes as one byte. */
function plain(value: unknown): unknown {
  if (!Buffer.isBuffer(value)) return value;
  return value.length === 1 && value[0]! <= 1 ? value[0] : value.toString('hex');
}

async function findTimestamps(session: Session, text: string): Promise<string[]> {
  const [, fields] = await session.query(`${text} limit 0`);
  return fields.filter(({ columnType }) => columnType === mysql.Types.TIMESTAMP).map(({ name }) => name);
}

/**
 * A TIMESTAMP is an instant, but is printed in the session's zone. That zone stays, since the query may compare a
 * DATETIME with now(). So the instants are asked for beside the other columns.
 */
function withInstants(text: string, timestamps: readonly string[]): string {
  const added = timestamps.map(
    (name, index) => `unix_timestamp(source.${mysql.escapeId(name, true)}) as segmail_instant_${index}, `,
  );
  return `select ${added.join('')}${text.slice('select '.length)}`;
}

/** Takes seconds since 1970. The zero date has none. */
function utcText(instant: unknown): string | undefined {
  if (!Number(instant)) return undefined;
  const [seconds, fraction] = String(instant).split('.');
  const time = new Date(Number(seconds) * 1_000).toISOString();
  return `${time.slice(0, 10)} ${time.slice(11, 19)}${fraction ? `.${fraction}` : ''}Z`;
}

/** Through a variable, so that a question mark in the user's own query is left alone. */
async function setCursor(session: Session, after: string | number | null, isTimestamp: boolean): Promise<void> {
  const [, day, clock] = (isTimestamp && UTC_TIME.exec(String(after))) || [];
  if (!day) return void (await session.query('set @segmail_cursor = ?', [after]));
  const seconds = Math.max(1, Date.parse(`${day}T${clock}Z`) / 1_000);
  // It is compared in the session's zone, where a later instant has an earlier time if the clocks go back.
  await session.query('set @segmail_cursor = least(from_unixtime(?), from_unixtime(?) - interval 2 hour)', [
    seconds,
    seconds + 7_200,
  ]);
}

function plainRow(given: SourceRow, timestamps: readonly string[]): SourceRow {
  const row: SourceRow = {};
  for (const name in given) if (!name.startsWith('segmail_instant_')) row[name] = plain(given[name]);
  timestamps.forEach((name, index) => (row[name] = utcText(given[`segmail_instant_${index}`]) ?? row[name]));
  return row;
}

function open(location: string): mysql.Connection {
  return mysql
    .createConnection({
      ...splitTls(location.replace(/^mariadb/i, 'mysql')),
      dateStrings: true,
      supportBigNumbers: true,
      enableKeepAlive: true,
    })
    .on('error', () => undefined);
}

function explained(error: unknown): unknown {
  if (codeOf(error) !== 'HANDSHAKE_NO_SSL_SUPPORT') return error;
  return new Error('the URL asks for TLS, and the server has none. ssl-mode=DISABLED connects in clear.', {
    cause: error,
  });
}

export const mysqlSource: SourceDriver = {
  quote: '`',
  placeholder: '@segmail_cursor',
  async connect(location) {
    const connection = open(location);
    const session = connection.promise();
    // Without autocommit, every query would see the snapshot of the first.
    await session
      .query('set session transaction read only')
      .then(() => session.query('set session autocommit = 1'))
      .catch((error: unknown) => {
        connection.destroy();
        throw explained(error);
      });
    return {
      async query(select) {
        const text = `select source.* from (\n${select}\n) as source`;
        const timestamps = await findTimestamps(session, text);
        const [rows] = await session.query(withInstants(text, timestamps));
        return (rows as SourceRow[]).map((row) => plainRow(row, timestamps));
      },
      close: () => connection.destroy(),
    };
  },
  async *rows(location, text, [after = null], { cursor }) {
    const connection = open(location);
    try {
      const session = connection.promise();
      await session.query('start transaction read only');
      await setCursor(session, after, false);
      const timestamps = await findTimestamps(session, text);
      if (cursor !== undefined && timestamps.includes(cursor)) await setCursor(session, after, true);
      const rows: SourceRow[] = [];
      const stream = connection.query(withInstants(text, timestamps)).stream() as AsyncIterable<SourceRow>;
      for await (const given of stream) {
        if (rows.push(plainRow(given, timestamps)) === SOURCE_BATCH_ROWS) yield rows.splice(0);
      }
      yield rows;
    } catch (error) {
      throw explained(error);
    } finally {
      connection.destroy();
    }
  },
};
