import type { SQL } from 'drizzle-orm';
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { capGuards, type Guard } from '../db/users/guards.js';
import { sqlContext } from '../db/users/open-source.js';
import { withSharedAddresses } from '../db/users/open-source.js';
import type { UserContext } from '../db/users/source.js';
import type { User } from '../db/users/user-row.js';
import { ruleSql } from '../segments/rule.js';
import type { Specification } from '../segments/specification.js';
import { momentOf, type Time } from '../segments/values/time.js';
import { typeWarnings } from './check-types.js';
import { parseFrequencyCaps } from './limits.js';
import { resolveRules, selectedRules, type Selection } from './selection.js';

export interface ReadOptions {
  /** Sets `now`. Default: the current time. */
  readonly asOf?: Time;
}

/** What every answer about a selection starts with. */
export interface RuleSummary {
  /** The whole rule in the text syntax. */
  readonly rule: string;
  /** The same in English. */
  readonly description: string;
  readonly warnings: string[];
}

/** A selection, ready to be asked about within one transaction. */
export interface AudienceQuery {
  readonly tx: Session;
  readonly specification: Specification;
  readonly summary: RuleSummary;
  readonly context: UserContext;
  readonly matches: SQL;
  /** Consent, then any frequency cap. */
  readonly guards: Guard[];
}

export interface QueryOptions extends ReadOptions {
  /** The one user who will be asked about, or `none` if the guards will not be. Either saves looking for all shared addresses. */
  readonly about?: User | 'none';
}

export async function prepareQuery(
  { settings, clock }: Installation,
  tx: Session,
  rules: readonly Specification[],
  { asOf, about }: QueryOptions = {},
): Promise<AudienceQuery> {
  const { specification, warnings } = await resolveRules(tx, rules);
  const context = await sqlContext(tx, momentOf(asOf ?? clock(), settings.timezone));
  warnings.push(...(await typeWarnings(tx, specification.toJSON(), context)));
  const matches = ruleSql(specification.toJSON(), context);
  const guards = [...context.source.consent, ...capGuards(parseFrequencyCaps(settings.frequencyCap), context)];
  return {
    tx,
    specification,
    summary: { rule: specification.toString(), description: specification.describe(), warnings },
    context,
    matches,
    guards: about === 'none' ? guards : await withSharedAddresses(tx, context.source, matches, guards, about?.email),
  };
}

/** Answers a question about a selection from one snapshot and one reading of the clock. */
export async function readAudience<T extends object>(
  installation: Installation,
  selection: Selection,
  options: ReadOptions,
  answer: (query: AudienceQuery) => Promise<T>,
): Promise<RuleSummary & T> {
  const rules = selectedRules(selection);
  return installation.db.read(async (tx) => {
    const query = await prepareQuery(installation, tx, rules, options);
    return { ...query.summary, ...(await answer(query)) };
  });
}
