import { csvLine } from '../../csv.js';
import type { Delivery } from '../../db/ledger/read.js';
import { reasonWords } from '../../targeting/consent-words.js';
import { safe } from '../terminal.js';

const COLUMNS = ['email', 'state', 'reason', 'reply', 'attempts', 'sent_at', 'variant'] as const;

export async function* deliveriesCsv(deliveries: AsyncIterable<Delivery>): AsyncGenerator<string> {
  yield csvLine(COLUMNS);
  for await (const delivery of deliveries) yield csvLine(COLUMNS.map((column) => delivery[column]));
}

export async function* deliveryLines(deliveries: AsyncIterable<Delivery>): AsyncGenerator<string> {
  for await (const { email, state, reason, reply } of deliveries) {
    const why = [reasonWords(reason), reply].filter(Boolean).join(': ');
    yield `${safe(`${email.padEnd(40)}  ${state.padEnd(9)}  ${why}`).trimEnd()}\n`;
  }
}
