import Papa from 'papaparse';
import { expect, test } from 'vitest';
import { importing } from '../../support/imports.js';

async function standings(title, values) {
  const { load, standing } = await importing();
  const result = await load(
    Papa.unparse([['email', title], ...values.map((value, index) => [`u${index}@example.com`, value])]),
  );
  return { result, all: Object.values(await standing()) };
}

const [NO, GONE, HELD] = ['unsubscribed', 'suspended', 'consent_unclear'];

test.each([
  ['HasOptedOutOfEmail', 'false', 'true', NO],
  ['DONOTEMAIL', '0', '1', NO],
  ['do_not_contact', '', 'x', NO],
  ['unsubscribe_timestamp', '', '1797000000', NO],
  ['Newsletter', 'ja', 'nein', NO],
  ['receive_newsletter', 't', 'f', NO],
  ['gdpr_marketing_consent', 'yes', 'no', HELD],
  ['newsletter_status', 'active', 'Opted out', NO],
  ['email_and_sms_consent', 'yes', 'no', HELD],
  ['unsubscribed_weekly_tips', 'no', 'yes', HELD],
  ['Do not allow Bulk Emails', 'Allow', 'Do Not Allow', HELD],
  ['donotsendmm', 'false', 'true', HELD],
  ['IsOptInPending', 'false', 'true', HELD],
  ["Lettre d'informations", '1', '0', NO],
  ['会員ステータス', '本会員', '仮会員', HELD],
  ['Contact is in Trash', '0', '1', HELD],
  ['prohibit_login', '0', '1', HELD],
  ['doNotContact', '[]', '[{"channel":"email"}]', HELD],
  ['eu_consent', 'unknown', 'denied', HELD],
  ['no_emails', 'false', 'true', HELD],
  ['allow_emails', 'true', 'false', HELD],
  ['email_frequency', 'weekly', 'never', HELD],
  ['marketing_consent_at', '2026-01-01', '', HELD],
  ['discarded_at', '', '2026-01-01', GONE],
  ['deleted_at', '1970-01-01 00:00:00', '2026-01-01 10:00:00', GONE],
  ['banned_until', '2020-01-01', '2126-01-01', GONE],
  ['isDeleted', 'false', 'true', GONE],
  ['is_active', '1', '0', HELD],
  ['archived', 'no', 'yes', HELD],
  ['status', 'active', 'frozen', HELD],
  ['status', '1', '0', HELD],
  ['Statut', 'actif', 'résilié', HELD],
  ['role', 'editor', 'banned', HELD],
  ['col7', 'gold', 'Unsubscribed', HELD],
  ['tags', 'vip', 'vip,Do Not Email', HELD],
  ['Notes', 'likes tea', 'Asked us: do not contact again', HELD],
  ['meta', '{"prefs":{"optOut":false}}', '{"prefs":{"optOut":true}}', NO],
  ['lists', '[{"status":"subscribed"}]', '[{"status":"subscribed"},{"status":"unsubscribed"}]', HELD],
  ['email_verification_status', 'verified', 'pending', 'unverified'],
])('in %s, %j is mailed and %j is not', async (title, yes, no, reason) => {
  expect((await standings(title, [yes, no])).all).toEqual(['ok', reason]);
});

test.each([
  ['subscription_status', ['active', 'canceled', 'past_due']],
  ['status', ['lead', 'customer', 'prospect']],
  ['status', ['active', 'trial', 'churned']],
  ['status', ['paid', 'cancelled', 'refunded']],
  ['user_status', ['0', '0']],
  ['order_status', ['shipped', 'cancelled', 'deleted']],
  ['kyc_status', ['approved', 'blocked']],
  ['marital_status', ['single', 'married']],
  ['State', ['OK', 'ON', 'IN', 'NO']],
  ['Mailing State', ['CA', 'NY']],
  ['type', ['active', 'inactive']],
  ['lifecycle_stage', ['subscriber', 'churned', 'inactive']],
  ['two_factor_enabled', ['true', 'false']],
  ['comments_disabled', ['true', 'false']],
  ['dark_mode', ['enabled', 'disabled']],
  ['sms_opt_out', ['true', 'false']],
  ['Accepts SMS Marketing', ['yes', 'no']],
  ['cookie_consent', ['true', 'false']],
  ['beta_opt_in', ['true', 'false']],
  ['marketing_channel', ['google', 'none']],
  ['marketing_emails_sent', ['0', '1']],
  ['last_newsletter_opened_at', ['2026-01-01', '']],
  ['unsubscribe_url', ['https://example.com/u/1', '']],
  ['bounce_rate', ['0', '1']],
  ['soft_bounces', ['0', '1']],
  ['cancelled_at', ['2026-01-01', '']],
  ['deleted_posts', ['0', '1']],
  ['contact_no', ['0', '1']],
  ['bounceLogs', ['https://example.com/1', 'https://example.com/2']],
  ['Address Verified', ['yes', 'no']],
  ['Last Email Status', ['sent', 'opened', 'clicked']],
  ['Closed Date', ['2026-01-01', '']],
  ['Complaints', ['0', '1', '2']],
  ['Do Not Ring Bell', ['yes', 'no']],
  ['email_change_confirm_status', ['0', '0']],
  ['Confirmation time', ['2026-01-01', '']],
  ['is_admin', ['true', 'false']],
  ['last_name', ['Blocked', 'Lee']],
  ['favourite_food', ['spam', 'junk']],
  ['Notes', ['cancelled an order', 'blocked drain']],
  ['orders', ['[{"status":"cancelled"}]', '[{"status":"active"}]']],
])('%s with %j holds nobody', async (title, values) => {
  const { result, all } = await standings(title, values);
  expect([result.held, new Set(all)]).toEqual([0, new Set(['ok'])]);
});

test('of numbered statuses, those that differ from the usual one are held', async () => {
  expect((await standings('status', ['3', '3', '1', '7'])).all).toEqual(['ok', 'ok', HELD, HELD]);
});

test('a subscriber is taken for one who pays where the file has plans', async () => {
  const { load, standing } = await importing();
  await load('email,plan,is_subscribed\na@example.com,pro,true\nb@example.com,free,false');
  expect(await standing()).toEqual({ a: 'ok', b: HELD });
});

test.each([
  ['Do Not Email,Do Not Mail', '0,1', 'ok'],
  ['newsletter,optin', '1,0', HELD],
  ['suspended_at,suspended_till', '2020-01-01,2020-02-01', 'ok'],
  ['suspended_at,suspended_till', '2020-01-01,', GONE],
  ['unsubscribed,garden_club_opt_in', 'no,no', 'ok'],
])('%s as %s are weighed together', async (titles, values, a) => {
  const { load, standing } = await importing();
  await load(`email,${titles}\na@example.com,${values}`);
  expect(await standing()).toEqual({ a });
});
