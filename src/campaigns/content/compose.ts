import type { CampaignRow } from '../../db/campaigns.js';
import type { CheckedDelivery } from '../../db/ledger/checked-delivery.js';
import type { SendSettings } from '../../db/schema/values.js';
import { messageId, TEST_TOKEN, unsubscribeUrl } from '../../mail/links/tokens.js';
import { deliveryToken, TargetSeal } from '../../mail/links/tracking.js';
import { unsubscribeTokens } from '../../mail/links/unsubscribe-token.js';
import type { Mailbox } from '../../mail/mailbox.js';
import type { ConvertOptions } from '../../mail/render/convert.js';
import { formatHeader, toHeaders } from '../../mail/render/headers.js';
import { buildMessage, type Addressing } from '../../mail/render/mime.js';
import { MailTemplate, type RenderedMail } from '../../mail/render/template.js';
import { userVariables } from '../../mail/render/variables.js';
import type { Message } from '../../mail/transport/transport.js';
import { requireSender } from '../sends/send-settings.js';
import { versionsOf, type Version } from './variants.js';

/** Whom a mail is for. With the id 0 it is a preview or a test, whose links count nothing and unsubscribe nobody. */
export type Addressee = Pick<CheckedDelivery, 'id' | 'user' | 'variant' | 'segments' | 'event'>;

interface Prepared {
  readonly template: MailTemplate;
  readonly from: Mailbox | undefined;
  readonly campaign: object;
}

/** Writes one campaign's mail for any user. */
export class Composer {
  private readonly versions = new Map<string | null, Prepared>();
  private readonly replyTo: Mailbox | undefined;
  private readonly headers: readonly string[];
  private readonly unsubscribeToken: (user: Addressee['user']) => string;

  constructor(
    private readonly campaign: Pick<CampaignRow, 'id' | 'name' | 'type' | 'content'>,
    private readonly settings: Pick<SendSettings, 'publicUrl' | 'timezone' | 'postalAddress'>,
    private readonly secret: string,
  ) {
    const { name, type, content } = campaign;
    this.replyTo = content.reply_to === undefined ? undefined : requireSender(content.reply_to);
    this.headers = toHeaders(content.headers).map(formatHeader);
    this.unsubscribeToken = unsubscribeTokens(secret, campaign);
    for (const version of versionsOf(content)) {
      this.versions.set(version.variant, {
        template: new MailTemplate(version, settings.timezone, this.optionsFor(version)),
        from: version.from === undefined ? undefined : requireSender(version.from),
        campaign: { name, type, variant: version.variant },
      });
    }
  }

  render({ id, user, variant, segments, event }: Addressee): RenderedMail {
    const { template, campaign } = this.versionOf(variant);
    const { publicUrl } = this.settings;
    const owner = { userId: user.id, campaignId: this.campaign.id };
    const token = id === 0 ? TEST_TOKEN : this.unsubscribeToken(user);
    return template.render(
      {
        user: userVariables(user),
        campaign,
        segments,
        event,
        unsubscribe_url: publicUrl && unsubscribeUrl(publicUrl, token),
      },
      deliveryToken(this.secret, { deliveryId: id, ...owner }),
    );
  }

  /** `sender` is for a campaign that names none. */
  message(addressee: Addressee, sender: Mailbox, now: number, instead?: Pick<Addressing, 'id' | 'to'>): Message {
    const { user, variant } = addressee;
    return buildMessage(this.render(addressee), {
      from: this.versionOf(variant).from ?? sender,
      to: { address: user.email, name: user.name },
      replyTo: this.replyTo,
      headers: this.headers,
      id: messageId(this.secret, addressee.id, this.campaign.id, user.seed),
      date: new Date(now),
      ...instead,
    });
  }

  private versionOf(variant: string | null): Prepared {
    const version = this.versions.get(variant);
    if (!version) throw new Error(`the campaign has no variant "${variant}"`);
    return version;
  }

  private optionsFor({ format, utm, variant, track_clicks = true, track_opens }: Version): ConvertOptions {
    const { publicUrl, postalAddress } = this.settings;
    const seal = new TargetSeal(this.secret, this.campaign.id);
    return {
      format,
      postalAddress,
      utm: utm && { ...(variant !== null && { content: variant }), ...utm },
      track: publicUrl && track_clicks ? (target, token) => `${publicUrl}/c/${token}/${seal.close(target)}` : undefined,
      pixel: publicUrl && track_opens ? (token) => `${publicUrl}/o/${token}` : undefined,
    };
  }
}
