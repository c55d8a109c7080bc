// A file's name may be all that says who is in it. It is never enough to unsubscribe anyone.
import { basename } from 'node:path';
import { foldName } from '../../segments/values/fold.js';
import type { Statement } from '../../users/consent/statement.js';
import type { Table } from '../columns/table.js';

export const NAME_SPEAKER = 'file name';

const REFUSERS =
  /^(?:mailchimp_|email_)?(?:unsubscribe[ds]|unsubs|opt_?outs?|opted_?out|suppress(?:ed|ions?)|bounce[ds]|complaints|do_not_(?:e?mail|contact))(?:_|$)|(?:^|_)non_?subscribed/;
const CLEANED = /^(?:mailchimp_)?cleaned(?:_|$)/;

/** For Mailchimp, a cleaned contact is one that has bounced. For everyone else, a cleaned list is a tidy one. */
export function mayBeCleaned({ source }: Table): boolean {
  return CLEANED.test(foldName(basename(source.name)));
}

/** `hasOwnWord`: a column says for each row whether it may be mailed. */
export function holdForName(table: Table, hasOwnWord: boolean): Statement | undefined {
  const name = basename(table.source.name);
  const holds =
    table.vendor?.name === 'Mailchimp'
      ? REFUSERS.test(foldName(name)) || mayBeCleaned(table)
      : REFUSERS.test(foldName(name)) && !hasOwnWord;
  return holds
    ? { change: 'held', speaker: NAME_SPEAKER, subject: name.slice(0, 200), detail: `the file is named ${name}` }
    : undefined;
}
