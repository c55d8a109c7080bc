// The headers that a campaign or a setting adds to a mail.
import { encodeWord, encodeWords } from 'nodemailer/lib/mime-funcs';

export interface Header {
  readonly name: string;
  readonly value: string;
}

const NAME = /^[a-z\d][\w.-]{0,75}$/i;
const MAX_VALUE_LENGTH = 10_000;
const NOT_ASCII = /[^ -~]/;
/** A line of a mail has at most 998 characters, and is folded only at a space. */
const UNFOLDABLE = /\S{800}| {76}/;
const LINE_LENGTH = 76;
const ENCODED_WORD_LENGTH = 52;

const REFUSED_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^(?:to|cc|bcc|apparently-to|resent-.*|x-mc-bccaddress)$/i, 'could add recipients'],
  [/^(?:from|sender)$/i, "is set by segmail: use the campaign's from, or SEGMAIL_FROM"],
  [/^reply-to$/i, "is set by segmail: use the campaign's reply_to"],
  [/^return-path$/i, 'is set by the receiving server: use SEGMAIL_RETURN_PATH'],
  [/^list-unsubscribe(?:-post)?$/i, "is set by segmail: use the campaign's unsubscribe_url"],
  [/^(?:subject|date|message-id|mime-version|content-.*|dkim-signature)$/i, 'is set by segmail'],
];

/** SendGrid and SparkPost take recipients from the JSON in these. */
const PROVIDER_OPTIONS = /^x-(?:smtpapi|msys-api)$/i;
const RECIPIENT_KEYS = /^(?:to|cc|bcc|archive)$/i;

function jsonIn(value: string): object | undefined {
  try {
    return /^[{[]/.test(value) ? (JSON.parse(value) as object) : undefined;
  } catch {
    return undefined;
  }
}

function valueProblem({ name, value }: Header): string | undefined {
  if (value === '') return 'has no value';
  if (/[\p{Cc}\u2028\u2029]/u.test(value)) return 'has a line break or another control character';
  if (value.length > MAX_VALUE_LENGTH) return `is longer than ${MAX_VALUE_LENGTH} characters`;
  if (!PROVIDER_OPTIONS.test(name)) return undefined;
  const options = jsonIn(value);
  if (!options) return 'must be valid JSON';
  const key = Object.keys(options).find((one) => RECIPIENT_KEYS.test(one));
  return key && `could add recipients, with its "${key}"`;
}

/** Why a mail cannot have this header. It never quotes the value, which may be a provider's key. */
export function headerProblem(header: Header): string | undefined {
  const { name } = header;
  if (!NAME.test(name))
    return `${JSON.stringify(name)} is not a header's name: use up to 76 letters, digits, - _ and .`;
  const problem = REFUSED_NAMES.find(([names]) => names.test(name))?.[1] ?? valueProblem(header);
  return problem && `${name} ${problem}.`;
}

export function toHeaders(byName: Readonly<Record<string, string>> = {}): Header[] {
  return Object.entries(byName).map(([name, value]) => ({ name, value }));
}

/** The same JSON in ASCII, with spaces to fold at if it needs them. A relay may not decode it before it parses it. */
function asciiJson(json: string): string {
  const ascii = json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  if (!UNFOLDABLE.test(ascii)) return ascii;
  return ascii.replace(/"(?:[^"\\]|\\.)*"|,/g, (token) => (token === ',' ? ', ' : token));
}

/** Relays read these values, so no more of one is encoded than must be. */
function encodeValue(value: string): string {
  if (!NOT_ASCII.test(value) && !UNFOLDABLE.test(value)) return value;
  const ascii = jsonIn(value) ? asciiJson(value) : encodeWords(value, 'B', ENCODED_WORD_LENGTH);
  return NOT_ASCII.test(ascii) || UNFOLDABLE.test(ascii) ? encodeWord(value, 'B', ENCODED_WORD_LENGTH) : ascii;
}

/** The value starts on the name's line, since some readers would keep the fold's space as a part of it. */
export function formatHeader({ name, value }: Header): string {
  const [first = '', ...words] = encodeValue(value).split(/(?<! )(?= )/);
  const lines = [`${name}: ${first}`];
  for (const word of words) {
    if (lines.at(-1)!.length + word.length > LINE_LENGTH) lines.push(word);
    else lines[lines.length - 1] += word;
  }
  return lines.join('\r\n');
}
