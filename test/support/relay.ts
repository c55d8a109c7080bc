import { once } from 'node:events';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';

/** `end` is after the whole mail has come and before the reply. */
export type Stage = 'connect' | 'sender' | 'recipient' | 'data' | 'end';

/** Nothing accepts, `drop` hangs up, and text such as `451 4.7.1 Later` refuses. */
export type Behaviour = (
  stage: Stage,
  to: string | undefined,
) => string | void | false | Promise<string | void | false>;

/** A real SMTP server on loopback. `mails` is its own log of what it took. */
export async function startRelay(behaviour?: Behaviour, { port = 0, keepContent = true, ...options }: any = {}) {
  const mails: { to: string; raw: string; at: number }[] = [];
  const hangUp = (session) => [...server.connections].find(({ id }) => id === session.id)?._socket.destroy();
  const refusal = (reply) => Object.assign(new Error(reply.slice(4)), { responseCode: Number(reply.slice(0, 3)) });
  async function step(stage, session, to, done) {
    const reply = await relay.behaviour?.(stage, to);
    if (reply === 'drop') hangUp(session);
    else done(reply ? refusal(reply) : undefined);
  }
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 20,
    onConnect: (session, done) => step('connect', session, undefined, done),
    onMailFrom: (_, session, done) => step('sender', session, undefined, done),
    onRcptTo: ({ address }, session, done) => step('recipient', session, address, done),
    async onData(stream, session, done) {
      const to = session.envelope.rcptTo[0].address;
      if ((await relay.behaviour?.('data', to)) === 'drop') return void hangUp(session);
      const chunks: Buffer[] = [];
      stream.on('data', (chunk) => keepContent && chunks.push(chunk));
      stream.on('end', async () => {
        const mail = { to, raw: Buffer.concat(chunks).toString(), at: Date.now() };
        mails.push(mail);
        await step('end', session, to, (error) => {
          if (error) mails.splice(mails.lastIndexOf(mail), 1);
          done(error);
        });
      });
    },
    ...options,
  });
  server.on('error', () => undefined);
  server.listen(port, '127.0.0.1');
  await once(server.server, 'listening');
  const relay = {
    port: (server.server.address() as any).port,
    url: `smtp://127.0.0.1:${(server.server.address() as any).port}`,
    behaviour,
    mails,
    recipients: () => mails.map(({ to }) => to).sort(),
    parsed: (index = 0) => PostalMime.parse(mails[index].raw),
    close: () => new Promise<void>((resolve) => (server.server.listening ? server.close(resolve) : resolve())),
  };
  onTestFinished(relay.close);
  return relay;
}

/** A promise that the test opens by hand. */
export function latch() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
