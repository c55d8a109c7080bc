export type NoticeKind = 'hard' | 'soft' | 'complaint';

/** A no that the person gave to the provider. An earlier one is learnt from a mail that the provider dropped for it. */
export type OptOut = 'unsubscribe' | 'earlier unsubscribe' | 'earlier complaint';

/** What a bounce mail, a complaint or a provider's webhook says about one recipient of one mail. */
export interface Notice {
  readonly kind: NoticeKind;
  /** The same whenever this notice comes again, and different for any other. */
  readonly key: string;
  /** Some complaints leave it out. */
  readonly recipient?: string;
  /** The Message-ID of the mail that it is about, without its angle brackets. */
  readonly messageId?: string;
  /** The status and the remote server's words. */
  readonly detail: string;
  /**
   * Whether a soft bounce says that this mailbox takes no mail, as when it is full or suspended. A delay, a block of
   * the sender or a refusal of the content says nothing against the address, and never leads to a suppression.
   */
  readonly aboutMailbox: boolean;
  /** Whether the server that sent a soft bounce is still trying. */
  readonly delayed?: boolean;
  /** It stops mail whatever the kind, and counts towards no rate of the send. */
  readonly optOut?: OptOut;
  readonly at?: Date;
}

/** The parts of a Message-ID that has the form of ours. Only the secret can show that it is. */
export function parseMessageId(id = ''): { token: string; deliveryId: number } | undefined {
  const [, token, number] = /^((\d{1,15})\.[0-9a-f]{16})@/.exec(id) ?? [];
  return token ? { token, deliveryId: Number(number) } : undefined;
}
