import { DEFAULT_TIER } from '../segments/user.js';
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

  get all(): Term[] {
    return [...this.terms.values()];
  }

  async save(tx: Session): Promise<void> {
    // A fixed order keeps two transactions from each waiting for a row that the other has inserted.
    const rows = [...this.terms].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, term]) => term);
    await tx.insertMany(tx.tables.terms, rows, 'on conflict do nothing');
  }
}

/** Stands for every name of its kind, where they cannot be known without reading all users. */
export const ANY_TERM = '*';

/** The names that rules can use. An app's users have the attributes of its mapping, and no others. */
export async function readTerms({ orm, tables, app }: Session): Promise<Term[]> {
  const stored = await orm.select().from(tables.terms);
  if (!app) return stored;
  const { users, events } = await app.mapping();
  const terms = new TermSet();
  for (const { kind, name, scope } of stored) if (kind !== 'attribute') terms.add(kind, name, scope);
  for (const name of Object.keys(users.attributes)) terms.add('attribute', name);
  if (app.direct && users.fields.subscription_tier) terms.add('tier', ANY_TERM);
  for (const [type, { properties }] of events) {
    terms.add('event', type);
    for (const name of Object.keys(properties)) terms.add('property', name, type);
  }
  return terms.add('tier', DEFAULT_TIER).all;
}
