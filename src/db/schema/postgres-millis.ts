import { customType } from 'drizzle-orm/pg-core';

/** Milliseconds since 1970, as in SQLite, so that one query serves both databases. */
export const millis = customType<{ data: Date; driverData: number | string }>({
  dataType: () => 'bigint',
  toDriver: (date) => date.getTime(),
  fromDriver: (value) => new Date(Number(value)),
});
