// Uses nodemailer's SMTPConnection and not its pool. The pool resends on its own when a connection drops, and it
// cannot say whether a mail had left by then.
import { Readable } from 'node:stream';
import SMTPConnection from 'nodemailer/lib/smtp-connection';
import { describeUrl } from '../../urls.js';
import { parseSmtpUrl, type SmtpSettings } from './smtp-url.js';
import type {
  Connection,
  Gate,
  Message,
  OfferAnswer,
  Refusal,
  Refused,
  SendResult,
  Stage,
  Transport,
} from './transport.js';

interface SmtpError extends Error {
  code?: string;
  originalCode?: string;
  command?: string;
  response?: string;
}

/** SMTPConnection has no public way to end a transaction before DATA. */
interface Dialogue {
  readonly _responseActions: ((reply: string) => void)[];
  _sendCommand(line: string): void;
}

const STAGES: Record<string, Stage> = { 'MAIL FROM': 'sender', 'RCPT TO': 'recipient' };
const DROPPED = ['ECONNRESET', 'EPIPE'];
const MAX_REPLY_LENGTH = 500;

function tidy(reply: string): string {
  return reply
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .slice(0, MAX_REPLY_LENGTH)
    .toWellFormed()
    .trim();
}

function refusalIn({ response }: SmtpError): string | undefined {
  return response !== undefined && /^[45]\d\d/.test(response) ? tidy(response) : undefined;
}

function kindOf(stage: Stage, reply: string): Refusal {
  if (reply.startsWith('5')) return stage === 'connect' ? 'our_fault' : 'refused';
  return stage === 'recipient' && !/^(?:421|454)/.test(reply) ? 'deferred' : 'busy';
}

function connectFailure(error: SmtpError): Refused {
  const refusal = refusalIn(error);
  const reply = tidy(error.message);
  if (refusal) return { kind: kindOf('connect', refusal), stage: 'connect', reply };
  const cause = error.originalCode ?? '';
  if (error.code === 'ECONNECTION' || DROPPED.includes(cause)) return { kind: 'busy', reply };
  if (error.code === 'ETLS') return { kind: /closed unexpectedly/.test(reply) ? 'busy' : 'our_fault', reply };
  const ours = error.code === 'EAUTH' || error.code === 'EPROTOCOL' || /CERT|SSL|TLS|VERIFY|ISSUER/.test(cause);
  return { kind: ours ? 'our_fault' : 'unreachable', reply };
}

class SmtpConnection implements Connection {
  constructor(private readonly smtp: SMTPConnection) {}

  get usable(): boolean {
    return !this.smtp.destroyed;
  }

  async send(message: Message, gate: Gate): Promise<SendResult> {
    const result = await this.transmit(message, gate);
    if (result.kind === 'accepted') return result;
    // After a refused recipient the dialogue is in a known state. After anything else it is safer to start anew,
    // and hanging up is also the only way to call off a DATA command.
    if ((result.kind === 'refused' || result.kind === 'deferred') && result.stage === 'recipient') {
      await this.reset();
      return { ...result, offer: (to) => this.offer(message.from, to) };
    }
    this.smtp.close();
    return result;
  }

  close(): void {
    if (!this.usable) return;
    this.smtp.quit();
    this.smtp.close();
  }

  private transmit({ from, to, raw }: Message, gate: Gate): Promise<SendResult> {
    return new Promise((resolve) => {
      let left = false;
      let over = false;
      function finish(result: SendResult): void {
        over = true;
        resolve(result);
      }
      // nodemailer starts to read only when the relay has answered DATA, however long that took.
      const content = new Readable({
        read() {
          void gate().then((open) => {
            if (over) return;
            if (!open) return finish({ kind: 'withheld' });
            left = true;
            this.push(raw);
            this.push(null);
          });
        },
      });
      const ended = (): void => void setImmediate(() => lost('The connection closed'));
      const lost = (reply: string): void => finish({ kind: left ? 'unknown' : 'busy', reply });
      this.smtp.once('end', ended);
      this.smtp.send({ from, to }, content, (error: SmtpError | null, info) => {
        this.smtp.off('end', ended);
        if (!error && left) return finish({ kind: 'accepted', reply: tidy(info?.response ?? '') });
        const refusal = error && refusalIn(error);
        if (!refusal) return lost(tidy(error?.message ?? 'The relay answered before it had the mail'));
        const stage = STAGES[error.command ?? ''] ?? 'content';
        finish({ kind: kindOf(stage, refusal), stage, reply: refusal });
      });
    });
  }

  private async offer(from: string, to: string): Promise<OfferAnswer> {
    // Any other address needs SMTPUTF8, and its refusal would prove nothing.
    if (!/^[!-;=?-~]+$/.test(from + to)) return 'no_answer';
    let reply = await this.command(`MAIL FROM:<${from}>`);
    if (reply.startsWith('2')) reply = await this.command(`RCPT TO:<${to}>`);
    await this.reset();
    return reply.startsWith('2') ? 'taken' : reply.startsWith('5') ? 'refused' : 'no_answer';
  }

  /** Gives the reply, or nothing if the connection ends first. */
  private command(line: string): Promise<string> {
    if (!this.usable) return Promise.resolve('');
    return new Promise((resolve) => {
      const ended = (): void => resolve('');
      const dialogue = this.smtp as unknown as Dialogue;
      this.smtp.once('end', ended);
      dialogue._responseActions.push((reply) => {
        this.smtp.off('end', ended);
        resolve(reply);
      });
      dialogue._sendCommand(line);
    });
  }

  private reset(): Promise<void> {
    return new Promise((resolve) => {
      this.smtp.once('end', resolve);
      this.smtp.reset((error) => {
        this.smtp.off('end', resolve);
        if (error) this.smtp.close();
        resolve();
      });
    });
  }
}

/** A relay may quote the login back in its refusal. */
function withoutSecrets(refused: Refused, { login }: SmtpSettings): Refused {
  if (!login?.pass) return refused;
  const encoded = [login.pass, `\0${login.user}\0${login.pass}`].map((text) => Buffer.from(text).toString('base64'));
  return {
    ...refused,
    reply: [...encoded, login.pass].reduce((reply, secret) => reply.replaceAll(secret, '…'), refused.reply),
  };
}

function connect(settings: SmtpSettings): Promise<Connection | Refused> {
  return new Promise((resolve) => {
    const smtp = new SMTPConnection(settings.options);
    function settle(error?: SmtpError | null): void {
      if (!error) return resolve(new SmtpConnection(smtp));
      resolve(withoutSecrets(connectFailure(error), settings));
      smtp.close();
    }
    // These stay for the connection's life. Later errors reach the callback of `send` as well.
    smtp.on('error', settle);
    smtp.once('end', () => setImmediate(() => resolve({ kind: 'busy', reply: 'The connection closed' })));
    smtp.connect((error) => (error || !settings.login ? settle(error) : smtp.login({ ...settings.login }, settle)));
  });
}

export function smtpTransport(url: string): Transport {
  const settings = parseSmtpUrl(url);
  return { name: describeUrl(url), connect: () => connect(settings) };
}
