import { eq } from 'drizzle-orm';
import type { Session } from './database.js';

/** Made once, when the database is created. */
export interface Identity {
  /** Keeps the queues of installations that share a Redis apart. */
  readonly installation: string;
  /** Signs the links in mails. */
  readonly secret: string;
}

export async function readIdentity({ orm, tables }: Session): Promise<Identity> {
  const rows = await orm.select().from(tables.meta);
  const { installation, secret } = Object.fromEntries(rows.map(({ key, value }) => [key, value]));
  if (!installation || !secret) throw new Error('its meta table has lost the signing secret.');
  return { installation, secret };
}

/** A value that outlasts the process, such as where a sync has got to. */
export async function readNote({ orm, tables: { meta } }: Session, key: string): Promise<string | undefined> {
  return (await orm.select().from(meta).where(eq(meta.key, key)))[0]?.value;
}

export async function writeNote({ orm, tables: { meta } }: Session, key: string, value: string): Promise<void> {
  await orm.insert(meta).values({ key, value }).onConflictDoUpdate({ target: meta.key, set: { value } });
}

export async function deleteNote({ orm, tables: { meta } }: Session, key: string): Promise<void> {
  await orm.delete(meta).where(eq(meta.key, key));
}
