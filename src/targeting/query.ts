import type { SQL } from 'drizzle-orm';
import { sqlContext, type Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { capGuards, consentGuards, type Guard } from '../db/users/guards.js';
import { ruleSql } from '../segments/rule.js';
import type { Specification } from '../segments/specification.js';
import type { SqlContext } from '../segments/sql-context.js';
import { momentOf, type Time } from '../segments/values/time.js';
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
  readonly context: SqlContext;
  readonly matches: SQL;
  /** Consent, then any frequency cap. */
  readonly guards: Guard[];
}

export async function prepareQuery(
  { settings, clock }: Installation,
  tx: Session,
  rules: readonly Specification[],
  { asOf }: ReadOptions = {},
): Promise<AudienceQuery> {
  const { specification, warnings } = await resolveRules(tx, rules);
  const context = sqlContext(tx, momentOf(asOf ?? clock(), settings.timezone));
  return {
    tx,
    specification,
    summary: { rule: specification.toString(), description: specification.describe(), warnings },
    context,
    matches: ruleSql(specification.toJSON(), context),
    guards: [...consentGuards(tx), ...capGuards(parseFrequencyCaps(settings.frequencyCap), context)],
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
