import type { Session, Tables } from './database.js';
import type { TermKind } from './schema/values.js';

export type Term = Tables['terms']['$inferSelect'];

/** Gathers the names that a batch of rows uses, to be stored with it. */
export class TermSet {
  private readonly terms = new Map<string, Term>();

  add(kind: TermKind, name: string, scope = ''): this {
    this.terms.set(`${kind}\n${scope}\n${name}`, { kind, scope, name });
    return this;
  }

  async save(tx: Session): Promise<void> {
    // A fixed order keeps two transactions from each waiting for a row that the other has inserted.
    const rows = [...this.terms].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, term]) => term);
    await tx.insertMany(tx.tables.terms, rows, 'on conflict do nothing');
  }
}

export async function readTerms({ orm, tables }: Session): Promise<Term[]> {
  return orm.select().from(tables.terms);
}
