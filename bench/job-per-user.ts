// The baseline for sending, as a careful developer would write it: one BullMQ job for each user, a template that is
// parsed once, signed links, and nodemailer's pool. It checks nobody again and keeps no ledger.
import { createHmac } from 'node:crypto';
import { Queue, Worker } from 'bullmq';
import { htmlToText } from 'html-to-text';
import { Redis } from 'ioredis';
import { Liquid } from 'liquidjs';
import { createTransport } from 'nodemailer';
import { MAIL } from './data.js';

interface Recipient {
  readonly id: number;
  readonly email: string;
  readonly name: string;
}

const [redisUrl = '', port, mails] = process.argv.slice(2);
const connection = new Redis(redisUrl, { maxRetriesPerRequest: null });
const transport = createTransport({
  host: '127.0.0.1',
  port: Number(port),
  pool: true,
  maxConnections: 10,
  maxMessages: Infinity,
});
const liquid = new Liquid();
const tracked = MAIL.body.replace(
  /https:\/\/example\.com\/stories\/(\d)/g,
  'https://mail.example.com/c/{{ token }}/$1',
);
const templates = [MAIL.subject, tracked, htmlToText(tracked, { wordwrap: false })].map((source) =>
  liquid.parse(source),
);

async function send(user: Recipient): Promise<void> {
  const token = `${user.id}-${createHmac('sha256', 'secret').update(String(user.id)).digest('hex').slice(0, 32)}`;
  const unsubscribe_url = `https://mail.example.com/u/${token}`;
  const [subject, html, text] = templates.map((template) =>
    String(liquid.renderSync(template, { user, token, unsubscribe_url })),
  );
  const headers = { 'List-Unsubscribe': `<${unsubscribe_url}>`, 'List-Unsubscribe-Post': 'List-Unsubscribe=One-Click' };
  await transport.sendMail({
    from: 'Shop <shop@example.com>',
    to: { name: user.name, address: user.email },
    subject,
    html,
    text,
    headers,
  });
}

const name = `baseline-${process.pid}`;
const users = Array.from({ length: Number(mails) }, (_, id) => ({
  ...{ id, email: `u${id}@example.com`, subscription_tier: 'free', seats: 3 },
  ...(id % 8 === 0 ? { name: 'José García', first_name: 'José' } : { name: 'Ada Berg', first_name: 'Ada' }),
}));
await new Queue(name, { connection }).addBulk(
  users.map((data) => ({ name: 'mail', data, opts: { removeOnComplete: true } })),
);
new Worker<Recipient>(name, (job) => send(job.data), { connection, concurrency: 20 });
