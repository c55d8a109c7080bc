// The type of an event, in files whose type column does not give it, or that have none.
import { textOf } from '../../segments/values/readings.js';
import { plural } from '../../words.js';
import type { Column } from '../columns/table.js';
import { squash } from '../columns/titles.js';
import type { Row } from '../files/source.js';
import type { Layout } from './layout.js';

export interface Typing {
  readonly columns: readonly Column[];
  /** The column that decides, and what the report says of it. */
  readonly note?: { readonly index: number; readonly text: string };
  /** `given` is the row's type field. Null is for a row that is no event. */
  typeOf(row: Row, given: unknown): unknown;
  /** The warning about such rows. */
  leftOut?(rows: number): string;
}

const ABOUT_USERS = ['identify', 'group', 'alias', 'attribute_change'];
const NAMED = ['track', 'event'];
const CALLS = [...NAMED, 'page', 'screen', ...ABOUT_USERS];

function wordIn({ cells }: Row, column: Column | undefined): string {
  return column ? textOf(cells[column.index]).trim().toLowerCase() : '';
}

/** In the files of Segment, RudderStack and Customer.io, `type` is the kind of call, and another column names the event. */
function byCall(columns: readonly Column[]): Typing | undefined {
  const call = columns.find(({ kind, name, stated }) => kind === 'field' && name === 'type' && !stated);
  const words = [...(call?.profile.distinct.keys() ?? [])];
  if (!call || words.filter((word) => CALLS.includes(word)).length <= words.length / 2) return undefined;
  const hasData = columns.some(({ title }) => /^data(?:\.|$)/.test(title));
  const titles = words.includes('track') ? ['event', 'eventname'] : words.includes('event') && hasData ? ['name'] : [];
  const event = columns.find(
    ({ title, kind, stated }) => kind === 'other' && !stated && titles.includes(squash(title)),
  );
  if (!event) return undefined;
  return {
    columns: columns.map((column): Column => {
      if (column === event) return { ...column, kind: 'field', name: 'type' };
      return column === call ? { ...column, kind: 'ignored' } : column;
    }),
    note: { index: call.index, text: 'the kind of call' },
    typeOf(row, given): unknown {
      const word = wordIn(row, call);
      return ABOUT_USERS.includes(word) ? null : word === '' || NAMED.includes(word) ? (given ?? '') : word;
    },
    leftOut: (rows) => `Left out ${plural(rows, 'call')}, such as identify, about a user and not about an event.`,
  };
}

export function typingOf(columns: readonly Column[], { product }: Layout): Typing {
  const titled = (name: string): Column | undefined => columns.find(({ title }) => squash(title) === name);
  if (product === 'shopify') {
    const status = titled('financialstatus')!;
    const hasItems = titled('lineitemname') !== undefined;
    return {
      columns,
      note: { index: status.index, text: 'so the type is "order"' },
      // Only the first row of an order has its status and its total.
      typeOf: (row) => (hasItems && wordIn(row, status) === '' ? null : 'order'),
      leftOut: (rows) => `Left out ${plural(rows, 'row')} with a further item of an order, so that it counts once.`,
    };
  }
  if (product === 'stripe') {
    const status = titled('status');
    return {
      columns,
      note: { index: titled('amountrefunded')!.index, text: 'so the type is "payment" or "failed_payment"' },
      typeOf: (row) => (['failed', 'canceled'].includes(wordIn(row, status)) ? 'failed_payment' : 'payment'),
    };
  }
  return byCall(columns) ?? { columns, typeOf: (_, given) => given ?? '' };
}
