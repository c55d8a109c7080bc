import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { people, readyToSend, stoppedClock } from './installation.js';
import { tempFile } from './services.js';

export const HOUR = 3_600_000;

export const CART = `name: cart
trigger: { event: checkout, where: total >= 20 }
where: not tier(enterprise)
exit: { event: order }
steps:
  - { after: 1h, campaign: cart-1.md }
  - { after: 1d, campaign: cart-2.md, where: not clicked(cart-1) }
`;

export function mail(subject, body = 'Hello', matter = '') {
  return `---\nsubject: ${subject}\n${matter}---\n\n${body}\n`;
}

/** Writes the cart's files, with these in their place or beside them, and returns the path of cart.yaml. */
export function cartFiles(files: Record<string, string | Buffer> = {}) {
  const path = tempFile('cart.yaml', '');
  const all = {
    'cart.yaml': CART,
    'cart-1.md': mail('one', '{% for item in event.items %}\n- {{ item.name }}: {{ item.price }}\n{% endfor %}'),
    'cart-2.md': mail('two'),
    ...files,
  };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(dirname(path), name), text);
  return path;
}

/** Users u0, u1 and so on, on a stopped clock. `after` lets time pass, and gives what a worker then sends. */
export async function shop(kind, users: object[] = people(3), options = {}) {
  const clock = stoppedClock();
  const ready = await readyToSend(kind, users, undefined, { clock, ...options });
  const { segmail, relay } = ready;
  const track = (user, type = 'checkout', properties: object = { total: 30, items: [{ name: 'Tea', price: 30 }] }) =>
    segmail.events.record([{ email: `${user}@example.com`, type, at: new Date(clock()), properties }]);
  async function after(ms) {
    const before = relay.mails.length;
    clock.pass(ms);
    await segmail.runWorker({ untilIdle: true });
    const sent = relay.mails.slice(before);
    return sent.map(({ to, raw }) => `${to.split('@')[0]} ${/^Subject: (.*)/m.exec(raw)![1]}`).sort();
  }
  return { ...ready, clock, track, after };
}
