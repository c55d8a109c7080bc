import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { ALL, emails, people, readyToSend } from '../support/installation.js';
import { latch } from '../support/relay.js';
import { onEachDatabase, until } from '../support/services.js';

const SEND = ['campaign', 'send', 'news', '--segment', 'all', '--yes'];

/** Lets `free` mails through, and then leaves every mail without an answer until `answer` opens. */
function holdAfter(free) {
  const answer = latch();
  return { answer, behaviour: (stage) => stage === 'end' && free-- <= 0 && answer.opened };
}

onEachDatabase('a sending process', (kind) => {
  test('finishes its mails in flight on SIGTERM, and leaves none unknown', async () => {
    const { answer, behaviour } = holdAfter(20);
    const { segmail, relay, env, counts } = await readyToSend(kind, people(100), behaviour, { connections: 3 });
    await segmail.campaigns.send('news', ALL, { wait: false });
    const worker = await cli(env).worker();
    await until(() => relay.mails.length === 23);
    const stopped = worker.stop('SIGTERM');
    await worker.printed(/"msg":"stopping"/);
    answer.open();
    expect((await stopped).code).toBe(0);
    expect(await counts()).toMatchObject({ sent: 23, pending: 77, sending: 0, unknown: 0 });
  });

  test('that is killed is recovered by resume --wait, which leaves a slow live worker alone', async () => {
    const { answer, behaviour } = holdAfter(20);
    const { segmail, relay, env, counts } = await readyToSend(kind, people(100), behaviour, { connections: 3 });
    const killed = cli(env).start(...SEND);
    await until(() => relay.mails.length === 23);
    await cli(env).worker();
    await until(() => relay.mails.length === 26);
    await killed.stop('SIGKILL');
    expect((await segmail.campaigns.status('news')).state).toBe('sending');

    relay.behaviour = undefined;
    const resumed = cli(env).json('campaign', 'resume', 'news', '--wait');
    await until(async () => (await counts()).unknown > 0);
    expect(await counts()).toMatchObject({ unknown: 3, sending: 3 });
    answer.open();
    expect(await resumed).toMatchObject({ state: 'finished', counts: { sent: 97, unknown: 3 } });
    expect(relay.recipients()).toEqual(emails(people(100)));
  });

  test('reports its health and figures, and logs JSON with no address', async () => {
    const { segmail, env } = await readyToSend(
      kind,
      people(3),
      (stage, to) => to === 'u0@example.com' && `550 5.1.1 <${to}> unknown`,
    );
    const worker = await cli(env).worker('--port', '0', '--log-level', 'debug');
    const [url] = await worker.printed(/http:[^"]+/);
    await segmail.campaigns.send('news', ALL, { wait: false });
    await worker.printed(/"msg":"finished"/);
    expect(await (await fetch(`${url}/healthz`)).json()).toEqual({ ok: true, database: true, smtp: true });
    const metrics = await (await fetch(`${url}/metrics`)).text();
    expect(metrics).toContain('segmail_deliveries_total{outcome="sent"} 2\n');
    expect(metrics).toContain('segmail_workers 1\n');
    const { stderr } = await worker.stop();
    expect(
      stderr
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).msg),
    ).toContain('failed');
    expect(stderr).not.toMatch(/u\d@/);
  });
});
