import { DAY } from '../segments/values/time.js';
import type { Random } from './random.js';

const FIRST_NAMES =
  'Ada Amir Ana Ben Carla Chen Chloé Dara Diego Elif Emma Femi Hana Ivan Jonas José Kai Lena Leo Maya Mei Nils Noor Omar Priya Rosa Sam Sofia Tom Yuki Zoë'.split(
    ' ',
  );
const LAST_NAMES =
  'Adeyemi Alvarez Berg Brown Costa Dubois Fischer García Haddad Ito Jones Kim Kowalski Lee Martin Müller Nguyen Novak Okafor Patel Rossi Sato Silva Singh Smith Weber'.split(
    ' ',
  );
const PLACES = [
  ['US', 'America/New_York'],
  ['GB', 'Europe/London'],
  ['US', 'America/Los_Angeles'],
  ['DE', 'Europe/Berlin'],
  ['CA', 'America/Toronto'],
  ['IN', 'Asia/Kolkata'],
  ['FR', 'Europe/Paris'],
  ['BR', 'America/Sao_Paulo'],
  ['JP', 'Asia/Tokyo'],
  ['NZ', 'Pacific/Auckland'],
] as const;

export const USER_COLUMNS = [
  ...['email', 'name', 'created_at', 'email_verified_at', 'is_suspended', 'unsubscribed_at', 'last_login_at'],
  ...['subscription_tier', 'subscription_expires_at', 'country', 'timezone', 'tags', 'seats'],
];
export const EVENT_COLUMNS = ['email', 'type', 'at', 'total'];
export const HISTORY_COLUMNS = ['email', 'campaign_type', 'sent_at'];

/** One made-up person, as rows of the three files. */
export interface Person {
  readonly user: unknown[];
  readonly events: unknown[][];
  readonly history: unknown[][];
}

/** Paying users log in more lately, click more and buy more, as they do in real products. */
export function makePerson(random: Random, index: number, now: number): Person {
  const ago = (days: number): Date => new Date(Math.round((now - days * DAY) / 1_000) * 1_000);
  const name = `${random.pick(FIRST_NAMES)} ${random.pick(LAST_NAMES)}`;
  const local = name
    .normalize('NFD')
    .toLowerCase()
    .replace(' ', '.')
    .replace(/[^a-z.]/g, '');
  const email = `${local}${index}@example.${random.pickFront(['com', 'org', 'net'])}`;
  const tier = random.chance(0.72) ? 'free' : random.pickFront(['premium', 'premium', 'enterprise']);
  const paying = tier !== 'free';
  const age = random.between(2, 1_100);
  const idle = random.chance(0.04)
    ? undefined
    : Math.min(age, random.exponential(random.chance(paying ? 0.7 : 0.35) ? 12 : 260));
  const [country, timezone] = random.pickFront(PLACES);

  const user = [
    ...[email, name, ago(age), random.chance(0.92) && ago(age - 0.01)].map((cell) => cell || null),
    random.chance(0.015),
    random.chance(0.05) ? ago(random.between(0, age)) : null,
    idle === undefined ? null : ago(idle),
    tier,
    paying ? ago(random.between(-330, 45)) : null,
    ...[country, timezone, ['beta', 'newsletter'].filter(() => random.chance(0.2))],
    paying ? 1 + Math.floor(random.exponential(tier === 'enterprise' ? 40 : 3)) : 1,
  ];
  const some = <T>(mean: number, make: () => T): T[] =>
    Array.from({ length: Math.floor(random.exponential(mean)) }, make);
  const lately = (): Date => ago(Math.min(age, (idle ?? age) * random.next() + random.exponential(20)));
  const events = [
    ...some((idle ?? age) < 30 ? (paying ? 9 : 4) : 1.2, () => [email, 'click', lately(), null]),
    ...some(paying ? 3 : 0.9, () => [
      email,
      'purchase',
      ago(random.between(idle ?? age, age)),
      (5 + random.exponential(45)).toFixed(2),
    ]),
  ];
  const history = (idle ?? age) > 45 && random.chance(0.3) ? [[email, 'winback', ago(random.between(1, 45))]] : [];
  return { user, events, history };
}
