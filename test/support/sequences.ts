import { openDatabase } from '../../src/db/engines/open.js';

export const [MINUTE, HOUR] = [60_000, 3_600_000];

export function mail(name, body = name) {
  return { name, subject: name, body };
}

export const CART = {
  name: 'cart',
  trigger: { event: 'checkout' },
  exit: { event: 'order' },
  steps: [
    { after: '1h', campaign: mail('cart-1') },
    { after: '1d', campaign: mail('cart-2') },
  ],
};

/** Each mail that the relay took, in order, as `u0 cart-1`. */
export function arrivals(relay) {
  return relay.mails.map(({ to, raw }) => `${to.split('@')[0]} ${/^Subject: (.*)/m.exec(raw)![1]}`);
}

export async function rowsOf(location, table) {
  const db = openDatabase(location);
  return db
    .read(async ({ orm, tables }) => orm.select().from(tables[table]).orderBy(tables[table].id))
    .finally(() => db.close()) as Promise<any[]>;
}
