// What the app's tables mean. The app imports this, and the segmail command finds it in the current folder.
import { isNotNull } from 'drizzle-orm';
import { defineApp } from 'segmail/drizzle';
import { accounts, orders } from './schema.js';

export const app = defineApp({
  users: {
    from: accounts,
    id: accounts.id,
    email: accounts.email,
    verified: isNotNull(accounts.confirmedAt),
    subscribed: accounts.marketingOk,
    name: accounts.name,
    attributes: { plan: accounts.plan, seats: accounts.seats },
  },
  events: {
    order: {
      from: orders,
      id: orders.id,
      user: orders.accountId,
      at: orders.placedAt,
      properties: { total: orders.total },
    },
  },
});

export default app;
