// What the columns of one table show about each other.
import { isAboutMail, type Signal } from './signal.js';
import { TitleWords } from './title-words.js';

const BANS = /\b(?:ban|suspen|lock|block)/;

function wordsOf({ title }: Signal): TitleWords {
  return new TitleWords(title);
}

/** `Do Not Mail` beside `Do Not Email` is about letters. */
function isPostal({ title, reading }: Signal, all: readonly Signal[]): boolean {
  const [own, others] = [title.toLowerCase(), all.map((other) => other.title.toLowerCase())];
  return !reading.stated && /(?<![e-])mail/.test(own) && others.includes(own.replace('mail', 'email'));
}

/** `hasVerifiedField`: a column fills `email_verified_at`, which leaves no say to others that look like it. */
export function weighTogether(all: readonly Signal[], hasVerifiedField: boolean): Signal[] {
  const isVerified = hasVerifiedField || all.some(({ reading }) => reading.role === 'verified' && reading.stated);
  const sure = all.filter((signal) => isAboutMail(signal) && signal.reading.sure && !signal.reading.lastResort);
  const namesMail = sure.some((signal) => signal.reading.role === 'subscribed' && wordsOf(signal).has('mail', 'topic'));
  const kept = all.filter((signal) => {
    const { role, stated, lastResort } = signal.reading;
    return role === 'verified'
      ? stated === true || !isVerified
      : !(lastResort && sure.length > 0) && !isPostal(signal, all);
  });
  return kept.map((signal) => {
    const { role, stated, until } = signal.reading;
    // Beside `newsletter`, a bare `optin` may be about anything.
    if (role === 'subscribed' && !stated && namesMail && !wordsOf(signal).has('mail', 'topic'))
      return { ...signal, reading: { ...signal.reading, sure: false } };
    const ban = role === 'suspended' && !until ? BANS.exec(wordsOf(signal).text)?.[0] : undefined;
    const end =
      ban && kept.find((other) => other.reading.until && other.path === undefined && wordsOf(other).text.includes(ban));
    return end ? { ...signal, endsBy: end.column?.index } : signal;
  });
}
