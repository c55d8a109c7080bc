// Reads a sequence's rules and events, and checks every name in them against the database.
import type { CampaignDraft } from '../../campaigns/content/create.js';
import type { Session } from '../../db/database.js';
import type { EventMatch } from '../../db/schema/sequence-values.js';
import { readCatalog } from '../../db/segments.js';
import { readTerms, TermSet, type Term } from '../../db/terms.js';
import { messageOf, SegmailError } from '../../errors.js';
import { parseEventFilter } from '../../segments/conditions/event-query.js';
import type { Rule } from '../../segments/rule.js';
import { toSpecification, type RuleInput } from '../../segments/specification.js';
import { validateRule } from '../../segments/validate.js';
import { checkReferences, unmappedWarnings } from '../../targeting/check-references.js';
import { withPlace } from './step-campaign.js';

export class RuleReader {
  readonly warnings: string[] = [];

  private constructor(
    private readonly tx: Session,
    private readonly terms: readonly Term[],
  ) {}

  /** The rules may name these campaigns, which are not stored yet. */
  static async open(tx: Session, campaigns: readonly CampaignDraft[]): Promise<RuleReader> {
    const coming = new TermSet();
    for (const { type, name_key } of campaigns) coming.add('campaign_type', type).add('campaign', name_key);
    return new RuleReader(tx, [...(await readTerms(tx)), ...coming.all]);
  }

  /** With its segments put in. */
  async rule(place: string, input: RuleInput): Promise<Rule> {
    try {
      const [given, catalog] = [toSpecification(input).toJSON(), await readCatalog(this.tx)];
      const rule = validateRule(given.kind === 'segment' ? catalog.resolved(given.name) : catalog.resolve(given));
      this.warn(place, [...checkReferences(rule, this.terms), ...(await unmappedWarnings(this.tx, rule))]);
      return rule;
    } catch (error) {
      throw withPlace(error, () => place);
    }
  }

  /** A type that no event has had yet is only warned of. A property that the events of a known type lack is refused. */
  event(place: string, event: string, where?: RuleInput): EventMatch {
    try {
      if (where !== undefined && typeof where !== 'string')
        throw new SegmailError('invalid_rule', 'Beside "event", "where" is a filter on the event, as text.');
      const match = where === undefined ? { event } : { event, filter: parseEventFilter(where) };
      this.warn(place, checkReferences(validateRule({ kind: 'count', ...match, op: '>', value: 0 }), this.terms));
      return match;
    } catch (error) {
      throw withPlace(error, () => place);
    }
  }

  /** For a report, which mails nobody, so a property that no event has had yet is only warned of. */
  property(place: string, event: string, name: string): void {
    const rule: Rule = { kind: 'count', event, filter: { kind: 'property', name, op: 'is set' }, op: '>', value: 0 };
    try {
      this.warn(place, checkReferences(rule, this.terms));
    } catch (error) {
      this.warn(place, [messageOf(error)]);
    }
  }

  private warn(place: string, warnings: readonly string[]): void {
    this.warnings.push(...warnings.map((warning) => `${place}: ${warning}`));
  }
}
