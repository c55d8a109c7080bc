// The ways in which files say "do not mail". A value that is not known here is never taken for yes.
import { basename } from 'node:path';
import { foldName } from '../../segments/values/fold.js';
import { textOf } from '../../segments/values/readings.js';
import { isTime } from '../../segments/values/time.js';
import { quote } from '../../users/values.js';
import { plural } from '../../words.js';
import { isMissingIfTyped, truthOf } from '../cells/words.js';
import type { Row } from '../files/source.js';
import type { Column, Table } from './table.js';
import { squash } from './titles.js';

/**
 * From the weakest word to the strongest. `silent` is an empty cell where a yes is needed: it makes nobody sendable.
 * `doubtful` takes the user's verification away, which a later import can give back. `no` unsubscribes, for good.
 */
const ANSWERS = ['yes', 'silent', 'doubtful', 'no'] as const;
export type Consent = (typeof ANSWERS)[number];

const OTHER_CHANNEL = /sms|phone|call|push|whatsapp|text|cookie|track|gdpr|terms/;
const DETAIL = /(?:url|link|id|count|title|source|method|rate|ip|other|updatedat|timestamp)$/;
const OPT_OUT =
  /unsub|opt(?:ed)?out|donot(?:e?mail|contact)|bl[ao]cklisted|emaildisabled|suppress|hardbounce|^(?:is)?bounced|complained|^cleantime$/;
const OPT_IN =
  /^(?:is|has|email|marketing|emailmarketing|newsletter)?(?:accepts(?:email)?marketing|subscribed(?:toemails)?|consent(?:ed)?|opt(?:ed)?in)$/;
const STATUS = /^(?:email|emailmarketing|marketing|subscriber|subscription|member|contact|consent)?(?:status|state)$/;

const YES = /^(?:subscribed|active|enabled|confirmed|optedin|optin|granted)$/;
const NO = /^(?:unsubscribed|cleaned|bl[ao]cklisted|bounced|complained|junk|suppressed|optedout|optout)$/;
const NOT_YET = /^(?:non|not|never)subscribed$|^unconfirmed$/;

type Reader = (value: unknown) => Consent;

function optOut(value: unknown): Consent {
  const text = textOf(value).trim();
  if (isMissingIfTyped(text) || text === '[]') return 'yes';
  const truth = truthOf(value);
  if (truth !== undefined) return truth ? 'no' : 'yes';
  return isTime(text) || NO.test(squash(text)) ? 'no' : 'doubtful';
}

function optIn(value: unknown): Consent {
  const text = textOf(value).trim();
  if (isMissingIfTyped(text)) return 'silent';
  const truth = truthOf(value);
  if (truth !== undefined) return truth ? 'yes' : 'no';
  return isTime(text) || YES.test(squash(text)) ? 'yes' : NO.test(squash(text)) ? 'no' : 'doubtful';
}

function readerFor({ title, kind, name, stated, profile }: Column, { vendor }: Table): Reader | undefined {
  const squashed = squash(title);
  if (kind === 'field' && name === 'is_suspended')
    return (value) => (value === null || typeof value === 'boolean' ? 'yes' : 'doubtful');
  if (kind === 'field') return name === 'unsubscribed_at' ? optOut : undefined;
  if (kind !== 'other' || stated || OTHER_CHANNEL.test(squashed) || DETAIL.test(squashed)) return undefined;
  // Klaviyo lists its reasons here, and HubSpot has a column for the reason of a hard bounce.
  if (/suppressions$|hardbouncereason/.test(squashed)) return (value) => (optOut(value) === 'yes' ? 'yes' : 'no');
  if (OPT_OUT.test(squashed)) return squashed.includes('reason') ? undefined : optOut;
  if (squashed === 'emailmarketingconsent') return (value) => (optIn(value) === 'silent' ? 'doubtful' : optIn(value));
  if (OPT_IN.test(squashed)) return optIn;
  const speaksOfMail = [...profile.distinct]
    .map(squash)
    .some((word) => word === 'subscribed' || NO.test(word) || NOT_YET.test(word));
  if (!STATUS.test(squashed) || !(speaksOfMail || (vendor?.statusIsConsent && squashed === 'status'))) return undefined;
  return (value) => (vendor?.name === 'beehiiv' && squash(textOf(value)) === 'inactive' ? 'no' : optIn(value));
}

/** Mailchimp puts each kind of contact in a file of its own. */
function consentOfFile({ source, columns }: Table): Consent {
  const titles = columns.filter(({ kind, stated }) => kind === 'field' || !stated).map(({ title }) => squash(title));
  if (titles.includes('unsubtime') || titles.includes('cleantime')) return 'no';
  const name = foldName(basename(source.name));
  if (/^(?:mailchimp_)?(?:unsubscribed|cleaned)(?:_|$)/.test(name)) return 'no';
  return /(?:^|_)non_?subscribed/.test(name) ? 'doubtful' : 'yes';
}

export class ConsentReader {
  readonly columns: (Column & { readonly consent: Reader })[];
  private readonly ofFile: Consent;
  private readonly doubts = new Map<string, { rows: number; examples: Set<string> }>();

  constructor(private readonly table: Table) {
    this.ofFile = consentOfFile(table);
    this.columns = table.columns.flatMap((column) => {
      const consent = readerFor(column, table);
      return consent ? [{ ...column, consent }] : [];
    });
  }

  read({ cells }: Row): Consent {
    let strongest = this.ofFile;
    for (const { index, title, read, consent } of this.columns) {
      const answer = consent(read(cells[index]) ?? null);
      if (ANSWERS.indexOf(answer) > ANSWERS.indexOf(strongest)) strongest = answer;
      if (answer !== 'doubtful') continue;
      const doubt = this.doubts.get(title) ?? { rows: 0, examples: new Set() };
      this.doubts.set(title, {
        rows: doubt.rows + 1,
        examples: doubt.examples.size < 3 ? doubt.examples.add(quote(cells[index])) : doubt.examples,
      });
    }
    return strongest;
  }

  /** What there is to say about the rows read so far. */
  get warnings(): string[] {
    const { source, columns } = this.table;
    const whole = { no: 'everyone in it is unsubscribed', doubtful: 'nobody in it is sendable' }[this.ofFile as string];
    const unheeded = columns.filter(
      ({ kind, stated, title, index, profile }) =>
        kind === 'other' &&
        !stated &&
        STATUS.test(squash(title)) &&
        !this.columns.some((other) => other.index === index) &&
        [...profile.distinct].some((word) =>
          /^(?:inactive|pending|disabled|banned|blocked|deleted|suspended)$/.test(word),
        ),
    );
    return [
      ...(whole ? [`${source.name} is a list of people who may not be mailed, so ${whole}.`] : []),
      ...[...this.doubts].map(
        ([title, { rows, examples }]) =>
          `Column "${title}" is not a clear yes in ${plural(rows, 'row')} (${[...examples].join(', ')}), so those users are not sendable. ` +
          `If it is not about consent, import again with --map "${title}=attr.${foldName(title)}".`,
      ),
      ...unheeded.map(
        ({ title, name }) =>
          `Column "${title}" is stored as attr.${name}, and keeps nobody from being mailed unless a rule says so.`,
      ),
    ];
  }
}
