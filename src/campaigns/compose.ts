import type { CampaignRow } from '../db/campaigns.js';
import type { SendSettings } from '../db/schema/values.js';
import type { User } from '../db/user-row.js';
import type { Mailbox } from '../mail/mailbox.js';
import { buildMessage } from '../mail/mime.js';
import { MailTemplate, type RenderedMail } from '../mail/template.js';
import { sign, unsubscribeToken, unsubscribeUrl } from '../mail/tokens.js';
import type { Message } from '../mail/transport.js';
import { userVariables } from '../mail/variables.js';

/** Writes one campaign's mail for any user. */
export class Composer {
  private readonly template: MailTemplate;

  constructor(
    private readonly campaign: Pick<CampaignRow, 'id' | 'name' | 'type' | 'content'>,
    private readonly settings: Pick<SendSettings, 'publicUrl' | 'timezone'>,
    private readonly secret: string,
  ) {
    this.template = new MailTemplate(campaign.content, settings.timezone);
  }

  render(user: User): RenderedMail {
    const { id: campaignId, name, type } = this.campaign;
    const { publicUrl } = this.settings;
    const token = unsubscribeToken(this.secret, { userId: user.id, campaignId }, user.seed);
    return this.template.render({
      user: userVariables(user),
      campaign: { name, type },
      unsubscribe_url: publicUrl && unsubscribeUrl(publicUrl, token),
    });
  }

  /** The Message-ID depends on the delivery alone, so that a mailbox can tell a resent mail for the same one. */
  message(deliveryId: number, user: User, from: Mailbox, now: number): Message {
    const signature = sign(this.secret, 'message', `${deliveryId}-${this.campaign.id}-${user.seed}`);
    return buildMessage(this.render(user), {
      from,
      to: { address: user.email, name: user.name },
      id: `${deliveryId}.${signature.slice(0, 16)}`,
      date: new Date(now),
    });
  }
}
