// A campaign's mail for one user, outside any send.
import { sql } from 'drizzle-orm';
import { countEach } from '../db/analysis.js';
import type { CampaignRow } from '../db/campaigns.js';
import { only, sqlContext, type Session } from '../db/database.js';
import { readIdentity } from '../db/identity.js';
import type { Content, SendSettings } from '../db/schema/values.js';
import { readCatalog } from '../db/segments.js';
import type { User } from '../db/user-row.js';
import { ruleSql } from '../segments/rule.js';
import type { Moment } from '../segments/time.js';
import { DEFAULT_TIER } from '../segments/user.js';
import type { Settings } from '../settings.js';
import { Composer, type Addressee } from './compose.js';
import { sendSettings } from './send-settings.js';
import { readTemplates, segmentsAskedFor } from './template-variables.js';
import { assignmentOf } from './variants.js';

/** Someone of whom only the address is known. */
export function stranger(email: string): User {
  return {
    ...{ id: 0, seed: 0, email, external_id: null, name: null, is_suspended: false, subscription_tier: DEFAULT_TIER },
    ...{
      created_at: null,
      email_verified_at: null,
      unsubscribed_at: null,
      last_login_at: null,
      subscription_expires_at: null,
    },
    ...{ country: null, region: null, timezone: null, tags: [], unsubscribed_types: [], attributes: {} },
  };
}

export async function settingsFor(tx: Session, content: Content, settings: Settings): Promise<SendSettings> {
  const catalog = await readCatalog(tx);
  const segments = segmentsAskedFor(readTemplates(content)).map((name) => [name, catalog.resolved(name)] as const);
  return sendSettings(content, settings, Object.fromEntries(segments));
}

export interface SampleMail {
  readonly composer: Composer;
  readonly settings: SendSettings;
  /** With the variant that the user falls to. */
  readonly addressee: Addressee;
}

export async function sampleMail(
  tx: Session,
  campaign: CampaignRow,
  given: Settings,
  user: User,
  moment: Moment,
): Promise<SampleMail> {
  const { name, content } = campaign;
  const context = sqlContext(tx, moment);
  const own = sql`${tx.tables.users.id} = ${user.id}`;
  const settings = await settingsFor(tx, content, given);
  const holds = await countEach(
    tx,
    Object.values(settings.segments).map((rule) => ruleSql(rule, context)),
    own,
  );
  const segments = Object.fromEntries(Object.keys(settings.segments).map((key, index) => [key, holds[index] === 1]));
  const split = assignmentOf(name, { ...content, holdout: undefined, test: undefined }, null, context).variant;
  const { variant } = only(
    await tx.all<{ variant: string | null }>(sql`select max(${split}) as variant from ${tx.tables.users} where ${own}`),
  );
  const publicUrl = settings.publicUrl ?? (content.unsubscribe_url ? undefined : 'https://example.com');
  return {
    composer: new Composer(campaign, { ...settings, publicUrl }, (await readIdentity(tx)).secret),
    settings,
    addressee: { id: 0, user, segments, variant: variant ?? content.variants?.[0]?.name ?? null },
  };
}
