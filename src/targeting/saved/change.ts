// Saving, deleting and applying files are one operation: the next set of segments is checked whole, then stored.
import { isDeepStrictEqual } from 'node:util';
import { sql, type SQL } from 'drizzle-orm';
import { listSends } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import { countEach } from '../../db/reports/analysis.js';
import {
  catalogOf,
  deleteSegment,
  forgetSizes,
  listSegments,
  lockSegments,
  saveSegment,
  type SegmentRow,
} from '../../db/segments.js';
import { readTerms } from '../../db/terms.js';
import { sqlContext } from '../../db/users/open-source.js';
import { SegmailError } from '../../errors.js';
import { BUILT_IN_SEGMENTS, segmentKey } from '../../segments/catalog.js';
import { ruleSql, ruleText, type Rule } from '../../segments/rule.js';
import { combine } from '../../segments/specification.js';
import { momentOf } from '../../segments/values/time.js';
import { checkReferences } from '../check-references.js';
import type { ReadOptions } from '../query.js';
import { selectedRules, type Selection } from '../selection.js';
import { usesOf } from './uses.js';

export const SEGMENT_NAME = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;
const MAX_SEGMENTS = 1_000;
const MAX_DESCRIPTION_LENGTH = 1_000;

export interface SegmentInput {
  readonly name: string;
  readonly description?: string;
  readonly selection: Selection;
}

export interface SegmentChange {
  readonly name: string;
  /** `affected`: its own rule is the same, but a segment that it names has changed. */
  readonly action: 'created' | 'updated' | 'deleted' | 'affected' | 'unchanged';
  readonly rule: string;
  /** Users whom the change brings in and takes out. A dry run counts them. */
  readonly added?: number;
  readonly removed?: number;
}

export interface SegmentChanges {
  readonly dryRun: boolean;
  readonly changes: SegmentChange[];
  readonly warnings: string[];
}

export interface ChangeOptions extends ReadOptions {
  readonly dryRun?: boolean;
  /** Deletes every saved segment that is not among the given ones. */
  readonly prune?: boolean;
}

function refuseBuiltIn(name: string): void {
  if (BUILT_IN_SEGMENTS.has(name))
    throw new SegmailError('conflict', `${name} is a built-in segment, and cannot be changed.`);
}

function toRow({ name, description, selection }: SegmentInput): SegmentRow {
  if (!SEGMENT_NAME.test(name))
    throw new SegmailError('invalid_input', `"${name}" cannot name a segment. Use up to 64 of a-z, 0-9, _ and -.`);
  refuseBuiltIn(segmentKey(name));
  if (description && (description.length > MAX_DESCRIPTION_LENGTH || description.includes('\0'))) {
    throw new SegmailError('invalid_input', `A description is text of at most ${MAX_DESCRIPTION_LENGTH} characters.`);
  }
  const rules = selectedRules(selection);
  if (rules.length === 0)
    throw new SegmailError('usage', 'Say who is in it with --where, --segment, --tier or --engaged.');
  return { name: segmentKey(name), description: description?.trim() || null, rule: combine('and', rules).toJSON() };
}

/** `before` and `after` are resolved rules. */
interface Difference extends SegmentChange {
  readonly before?: Rule;
  readonly after?: Rule;
}

async function differences(
  tx: Session,
  stored: SegmentRow[],
  given: SegmentRow[],
  dropped: string[],
): Promise<Difference[]> {
  const kept = stored.filter(({ name }) => !dropped.includes(name) && !given.some((row) => row.name === name));
  const [earlier, next] = [catalogOf(stored), catalogOf([...kept, ...given])];
  if (kept.length + given.length > MAX_SEGMENTS)
    throw new SegmailError('invalid_input', `At most ${MAX_SEGMENTS} segments can be saved.`);
  const all: Difference[] = [];
  for (const name of dropped) {
    const before = earlier.resolved(name);
    const uses = await usesOf(tx, next, name);
    if (uses.length > 0)
      throw new SegmailError('conflict', `${name} is in use by ${uses.join(', ')}. Change that first.`);
    all.push({ name, action: 'deleted', rule: ruleText(earlier.ruleOf(name)), before });
  }
  for (const row of [...given, ...kept]) {
    const old = stored.find(({ name }) => name === row.name);
    const [before, after] = [old && earlier.resolved(row.name), next.resolved(row.name)];
    const indirect = isDeepStrictEqual(before, after) ? 'unchanged' : 'affected';
    const action = !old ? 'created' : isDeepStrictEqual(old, row) ? indirect : 'updated';
    if (action !== 'unchanged' || given.includes(row))
      all.push({ name: row.name, action, rule: ruleText(row.rule), before, after });
  }
  return all;
}

export async function changeSegments(
  { db, settings, clock }: Installation,
  inputs: readonly SegmentInput[],
  deleted: readonly string[],
  { dryRun = false, prune, asOf }: ChangeOptions,
): Promise<SegmentChanges> {
  const given = inputs.map(toRow);
  const names = given.map(({ name }) => name);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined) throw new SegmailError('invalid_input', `The segment ${twice} is defined twice.`);
  deleted.map(segmentKey).forEach(refuseBuiltIn);

  return db[dryRun ? 'read' : 'write'](async (tx) => {
    if (!dryRun) await lockSegments(tx);
    const [stored, terms] = [await listSegments(tx), await readTerms(tx)];
    const warnings = [...new Set(given.flatMap(({ rule }) => checkReferences(rule, terms)))];
    const dropped = prune
      ? stored.map(({ name }) => name).filter((name) => !names.includes(name))
      : deleted.map(segmentKey);
    const context = await sqlContext(tx, momentOf(asOf ?? clock(), settings.timezone));
    const holds = (rule: Rule | undefined): SQL => (rule ? ruleSql(rule, context) : sql`false`);

    const changes: SegmentChange[] = [];
    for (const { before, after, ...change } of await differences(tx, stored, given, dropped)) {
      const same = isDeepStrictEqual(before, after);
      if (dryRun) {
        const moves = [sql`${holds(after)} and not ${holds(before)}`, sql`${holds(before)} and not ${holds(after)}`];
        const [added, removed] = same ? [0, 0] : await countEach(tx, moves);
        changes.push({ ...change, added, removed });
      } else {
        if (!same) await forgetSizes(tx, [change.name]);
        changes.push(change);
      }
    }
    if (!dryRun) {
      for (const name of dropped) await deleteSegment(tx, name);
      for (const row of given) await saveSegment(tx, row);
    }
    const changed = changes.filter(({ action }) => action !== 'unchanged').map(({ name }) => name);
    const inSends = (await listSends(tx, { open: true })).flatMap(({ segment_names }) => segment_names);
    for (const name of changed.filter((one) => inSends.includes(one)))
      warnings.push(
        `A send that is scheduled or under way keeps the earlier rule of ${name}. Cancel it and send again to change that.`,
      );
    return { dryRun, changes, warnings };
  });
}
