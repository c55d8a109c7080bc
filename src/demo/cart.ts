// A cart reminder that the demo runs in the past, and what its made-up people do meanwhile.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Installation } from '../db/installation.js';
import type { EventInput } from '../imports/push.js';
import { Segmail } from '../library/segmail.js';
import { DAY } from '../segments/values/time.js';
import type { Random } from './random.js';

export const CART = 'cart';

const HOUR = DAY / 24;
const SHOPPERS = 200;
const GOODS = [
  { name: 'Notebook', price: 12 },
  { name: 'Desk lamp', price: 39 },
  { name: 'Fountain pen', price: 24 },
];

const FILES = {
  'cart.yaml': `name: ${CART}
trigger: { event: checkout, where: total >= 20 }
exit: { event: purchase }
steps:
  - { after: 1h, campaign: cart-1.md }
  - { after: 1d, campaign: cart-2.md, where: not clicked(cart-1) }
goal: purchase
goal_window: 7d
goal_value: total
`,
  'cart-1.md': `---
type: cart
subject: You left something in your cart
---

Hi {{ user.first_name | default: 'there' }}, we have kept these for you:

{% for item in event.items -%}
- {{ item.name }}
{% endfor %}

[Finish your order](https://example.com/cart)
`,
  'cart-2.md': `---
type: cart
subject: Still thinking it over?
---

Your cart is [still here](https://example.com/cart). If something went wrong, reply to this mail and we will help.
`,
};

interface Shopper {
  readonly email: string;
  readonly cart: { items: typeof GOODS; total: number };
}

async function findShoppers({ segments }: Segmail, random: Random): Promise<Shopper[]> {
  const shoppers: Shopper[] = [];
  for await (const { email } of segments.users({ segment: 'active' }, { sendable: true })) {
    const items = GOODS.filter((_, index) => index === shoppers.length % GOODS.length || random.chance(0.3));
    const total = items.reduce((sum, { price }) => sum + price, 0);
    if (shoppers.push({ email, cart: { items, total } }) === SHOPPERS) break;
  }
  return shoppers;
}

export async function playCart(base: Installation, folder: string, random: Random): Promise<void> {
  for (const [name, text] of Object.entries(FILES)) await writeFile(join(folder, name), text);
  let now = base.clock() - 8 * DAY;
  const segmail = new Segmail({ ...base, clock: () => now });
  let shoppers = await findShoppers(segmail, random);
  await segmail.events.record(
    shoppers.map(({ email, cart }) => ({ email, type: 'checkout', at: now, properties: cart })),
  );
  await segmail.sequences.start(join(folder, 'cart.yaml'));

  // Before each step, and after the last, some of those who are left buy.
  for (const [wait, chance] of [
    [HOUR, 0.35],
    [DAY, 0.25],
    [DAY, 0.1],
  ] as const) {
    const buyers = new Set(shoppers.filter(() => random.chance(chance)));
    const purchaseOf = ({ email, cart: { total } }: Shopper): EventInput => ({
      email,
      type: 'purchase',
      at: now + wait / 2,
      properties: { total },
    });
    await segmail.events.record([...buyers].map(purchaseOf));
    shoppers = shoppers.filter((shopper) => !buyers.has(shopper));
    now += wait;
    await segmail.runWorker({ untilIdle: true });
  }
}
