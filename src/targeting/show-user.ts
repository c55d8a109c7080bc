import { eq } from 'drizzle-orm';
import { listAudience, type ListedUser } from '../db/audience.js';
import { only } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { listDeliveries, type Delivery } from '../db/ledger/read.js';
import { requireUser } from './find-user.js';
import { prepareQuery, type ReadOptions } from './query.js';

const MAX_DELIVERIES = 10_000;

export interface UserDetails extends ListedUser {
  readonly sendable: boolean;
  readonly deliveries: Delivery[];
}

export function showUser(installation: Installation, email: string, options: ReadOptions): Promise<UserDetails> {
  return installation.db.read(async (tx) => {
    const { id } = await requireUser(tx, email);
    const { guards } = await prepareQuery(installation, tx, [], options);
    const user = only(await listAudience(tx, eq(tx.tables.users.id, id), guards, { limit: 1 }));
    const deliveries = await listDeliveries(tx, { userId: id, limit: MAX_DELIVERIES });
    return { ...user, sendable: user.excluded === null, deliveries: deliveries.map(({ user_id: _, ...row }) => row) };
  });
}
