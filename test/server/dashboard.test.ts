import { get } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { openPage } from '../support/browser.js';
import { ALL, NEWS, people, readyToSend, served } from '../support/installation.js';
import { onEachDatabase, services } from '../support/services.js';

const HOSTILE = '<script>document.title = "taken"</script><img src=x onerror="document.title = 1">';

async function dashboard(kind) {
  const ready = await readyToSend(
    kind,
    people(20, (index) => ({ name: index ? 'Ann' : HOSTILE, subscription_tier: index ? 'free' : '"><script>' })),
  );
  const { url, close } = await ready.segmail.dashboard({ port: 0 });
  onTestFinished(close);
  return { ...ready, url };
}

onEachDatabase('the dashboard', (kind) => {
  test.skipIf(!services.chromium)(
    'follows a send, draws its charts, tries a rule and explains a user, all as text',
    async () => {
      const { segmail, url } = await dashboard(kind);
      await segmail.campaigns.create({ ...NEWS, variants: [{ name: 'a' }, { name: 'b' }] });
      await segmail.campaigns.send('news', ALL, { wait: false });
      const page = await openPage();
      const faults: string[] = [];
      page.on('pageerror', (error) => faults.push(error.message));
      page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
      page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
      const charts = async () => {
        await page.waitForLoadState();
        return page.evaluate('Object.values(Chart.instances).map((chart) => chart.data.labels)');
      };

      await page.goto(url);
      await page.getByText('sending').waitFor();
      await segmail.campaigns.resume('news');
      await page.getByText('finished').waitFor();
      await page.getByRole('link', { name: 'news' }).click();
      expect(await charts()).toEqual([
        ['a', 'b'],
        ['free', '"><script>'],
      ]);

      await page.getByRole('link', { name: 'Segments' }).click();
      await page.getByRole('link', { name: 'all' }).click();
      await page.getByRole('link', { name: 'news' }).waitFor();
      expect(await charts()).toHaveLength(6);

      await page.getByRole('link', { name: 'Try a rule' }).click();
      async function tryRule(rule) {
        await page.getByLabel('Rule').fill(rule);
        await page.getByRole('button').click();
      }
      await tryRule('nmae = "<b>"');
      expect(await page.getByRole('alert').innerText()).toMatch(/Did you mean "name".*<b>/s);
      await tryRule('name contains "<script>" and verified');
      expect(await page.locator('.figures').innerText()).toMatch(/matched\s+1\s+sendable\s+1/);
      await page.getByRole('link', { name: 'u0@example.com' }).click();
      expect(await page.locator('.tree').innerText()).toContain('✓ name contains "<script>"');
      await page.getByRole('cell', { name: HOSTILE }).waitFor();
      expect([await page.title(), await page.locator('main script, main img').count(), faults]).toEqual([
        'Look up a user · segmail',
        0,
        [],
      ]);
    },
  );
});

test('the dashboard refuses other host names and every write, and is not among the public routes', async () => {
  const { segmail, url } = await dashboard('sqlite');
  const statusFor = (host) =>
    new Promise((resolve) => get(url, { headers: { host } }, (response) => resolve(response.resume().statusCode)));
  const hosts = ['localhost:8080', 'evil.example', 'localhost.evil.example', '127.0.0.1.evil.example'];
  expect(await Promise.all(hosts.map(statusFor))).toEqual([200, 403, 403, 403]);
  expect((await fetch(`${url}/try`, { method: 'POST' })).status).toBe(404);
  expect((await fetch(`${url}/campaigns/nope`)).status).toBe(404);
  expect((await fetch(`${await served(segmail)}/users`)).status).toBe(404);
});
