import { eq } from 'drizzle-orm';
import { only, type Session, type Tables } from '../database.js';

export type SequenceRow = Tables['sequences']['$inferSelect'];

/** Held while a sequence or its entries change. It is taken before the locks on users, campaigns and the ledger. */
export function lockSequence(tx: Session, id: number): Promise<void> {
  return tx.lock(`sequence ${id}`);
}

export async function listSequences({ orm, tables: { sequences } }: Session): Promise<SequenceRow[]> {
  return orm.select().from(sequences).orderBy(sequences.id);
}

export async function findSequence(tx: Session, key: string | number): Promise<SequenceRow | undefined> {
  const { sequences } = tx.tables;
  const matches = typeof key === 'number' ? eq(sequences.id, key) : eq(sequences.name, key);
  return (await tx.orm.select().from(sequences).where(matches))[0];
}

export async function insertSequence(tx: Session, sequence: Tables['sequences']['$inferInsert']): Promise<SequenceRow> {
  return only(await tx.orm.insert(tx.tables.sequences).values(sequence).returning());
}

export async function updateSequence(tx: Session, id: number, changes: Partial<SequenceRow>): Promise<void> {
  await tx.orm.update(tx.tables.sequences).set(changes).where(eq(tx.tables.sequences.id, id));
}
