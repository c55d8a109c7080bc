/** What examples/library/renewal.ts prints, from this tree and from an installed package alike. */
export const RENEWAL_OUTPUT = `2 matched, 1 sendable
bo@example.com fails: subscription_expires_at within next 14d
sent to ann@example.com
sent again: 0 planned, 1 in the outbox
`;
