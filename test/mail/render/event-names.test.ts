import { expect, test } from 'vitest';
import { cartFiles, mail, shop } from '../../support/sequence-files.js';

test("a mail and its check know an event's properties as they were sent, and as they are stored", async () => {
  const { segmail, track } = await shop('sqlite');
  await track('u0', 'checkout', {
    total: 30,
    checkoutUrl: 'url',
    Items: [{ ProductName: 'Tea' }],
    shippingAddress: { city: 'Oslo' },
    'Billing Address': { zip: 'N1' },
    buyer: { firstName: 'Ann' },
    extra: { line_items: [{ sku: 'a' }, { sku: 'b' }] },
    discount_type: 'none',
  });
  const body = [
    '{{ event.checkoutUrl }} {{ event.checkout_url }} {{ event.Items | map: "ProductName" | join }}',
    '{% if event.shippingAddress %}{{ event.shipping_address.city }}{% endif %} {{ event["Billing Address"].zip }}',
    '{% assign who = event.buyer %}{{ who.firstName }} {{ event.extra.line_items.size }}',
    '{% for line in event.extra.lineItems %}{{ line.sku }}{{ line.skuu }}{% endfor %}',
    '{{ event.discount | default: "full" }}{{ event.shippingAddress.ctiy }}{{ event.__proto__ }}{{ event.constructor.name }}.',
  ].join(' ');
  const { steps, warnings } = await segmail.sequences.check(cartFiles({ 'cart-1.md': mail('one', body) }));
  expect(steps[0]!.text.replace(/\s+/g, ' ')).toContain('url url Tea Oslo N1 Ann 2 ab full.');
  expect(warnings.flatMap((warning) => /event\.[\w.]+/.exec(warning) ?? []).sort()).toEqual([
    'event.__proto__',
    'event.constructor',
    'event.discount',
    'event.extra.lineItems',
    'event.shippingAddress.ctiy',
  ]);
});
