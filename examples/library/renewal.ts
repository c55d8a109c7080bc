// Reminds customers whose plan is about to end. The database and the mail go to a new temporary folder.
// In a clone of segmail: npx tsc -p examples/library && node examples/library/dist/renewal.js
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineSpecification, openSegmail, SegmentBuilder } from 'segmail';

const RenewsWithin = defineSpecification('RenewsWithin', (days: number) =>
  SegmentBuilder.create().subscriptionTier('premium').where('subscription_expires_at', 'within next', `${days}d`),
);

function inDays(days: number): Date {
  return new Date(Date.now() + days * 86_400_000);
}

const folder = await mkdtemp(join(tmpdir(), 'segmail-example-'));
const segmail = openSegmail({
  db: join(folder, 'segmail.db'),
  smtpUrl: `file:${join(folder, 'outbox')}`,
  from: 'Acme <hello@example.com>',
  publicUrl: 'https://mail.example.com',
  // Keeps the SEGMAIL_… variables of a real installation out of the example.
  env: {},
});

try {
  const customer = { subscription_tier: 'premium', email_verified_at: inDays(-300) };
  await segmail.users.upsert([
    { ...customer, email: 'ann@example.com', name: 'Ann Lee', subscription_expires_at: inDays(5) },
    { ...customer, email: 'bo@example.com', name: 'Bo Weiß', subscription_expires_at: inDays(90) },
    { ...customer, email: 'dee@example.com', name: 'Dee Roy', subscription_expires_at: inDays(9) },
  ]);
  await segmail.users.unsubscribe('dee@example.com');

  const due = RenewsWithin(14);
  const { matched, sendable } = await segmail.segments.count(due);
  console.log(`${matched} matched, ${sendable} sendable`);
  const { unsatisfied } = await segmail.segments.explain('bo@example.com', due);
  console.log(`bo@example.com fails: ${unsatisfied.join(', ')}`);

  await segmail.campaigns.create({
    name: 'renewal',
    subject: 'Your plan ends soon',
    body: 'Hi {{ user.first_name }}, you can [renew your plan](https://example.com/billing) now.',
  });
  segmail.on('sent', ({ email }) => console.log(`sent to ${email}`));
  await segmail.campaigns.send('renewal', due);
  const again = await segmail.campaigns.send('renewal', due);
  console.log(`sent again: ${again.planned} planned, ${(await readdir(join(folder, 'outbox'))).length} in the outbox`);
} finally {
  await segmail.close();
  await rm(folder, { recursive: true });
}
