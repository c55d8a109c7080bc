import { expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, NEWS, people, readyToSend } from '../../support/installation.js';
import { onEachDatabase, tempFile } from '../../support/services.js';

const codes = ({ problems }) => problems.map(({ code }) => code);
const PROSE = 'This month we have made search twice as fast, and you can now share a folder with your whole team.';

test('check, a dry run and a send name every unmet condition at once', async () => {
  const { env, relay } = await readyToSend('sqlite', people(2));
  const { run } = cli({ ...env, SEGMAIL_FROM: undefined, SEGMAIL_FORBIDDEN_WORDS: 'casino' });
  await run(
    'campaign',
    'create',
    tempFile('bad.md', '---\nwhere: country = XX\npreheader: "{% if %}"\n---\nA Casino for {{ user.nmae }}'),
  );
  for (const args of [['check'], ['send', '--dry-run'], ['send', '--yes']]) {
    const { code, stdout, stderr } = await run('campaign', ...args, 'bad');
    expect(code).toBe(1);
    expect(stdout + stderr).toMatch(
      /no subject.*template error.*"user.nmae". Did you mean "name".*"casino".*no sender.*no recipient/s,
    );
  }
  expect(relay.mails).toEqual([]);
});

test.each([
  ['Free money', true],
  ['**FREE**!', true],
  ["{{ user.name | default: 'free' }}", true],
  ['{% if user.name %}x{% else %}act\nnow{% endif %}', true],
  ['fr&#101;e', true],
  ['今すぐ無料で', true],
  ['Freedom, carefree, freeß', false],
  ['[Go](https://example.com/free) {% if user.subscription_tier == "free" %}x{% endif %}', false],
])('forbidden words are whole words that a reader sees: %j', async (body, refused) => {
  const { segmail } = await readyToSend('sqlite', people(1), undefined, { forbiddenWords: 'free, act now, 無料, c++' });
  await segmail.campaigns.create({ ...NEWS, body });
  expect(codes(await segmail.campaigns.check('news'))).toEqual(refused ? ['forbidden_word'] : []);
});

test.each([
  [{ body: '' }, 'body'],
  [{ body: '{{ first_name }}' }, 'variable'],
  [{ body: '{% if segments.vipp %}x{% endif %}' }, 'variable'],
  [{ body: "{% include 'p' %}", partials: { p: '{{ user.attr.nope }}' } }, 'variable'],
  [{ body: '{{ user.name | shout }}' }, 'template'],
  [{ layout: '<p>Nothing</p>' }, 'template'],
  [{ unsubscribe_url: 'nowhere' }, 'template'],
  [{ variants: [{ name: 'a' }, { name: 'b', subject: '{{ nope }}' }] }, 'variable'],
])('%j is refused for its %s', async (parts, code) => {
  const { segmail } = await readyToSend('sqlite', people(1));
  await segmail.campaigns.create({ ...NEWS, ...parts });
  expect(codes(await segmail.campaigns.check('news'))).toEqual([code]);
});

onEachDatabase('the check', (kind) => {
  test('refuses content that these users had under another name, unless it is allowed', async () => {
    const { segmail, relay } = await readyToSend(
      kind,
      people(5, (index) => ({ country: index < 2 ? 'US' : 'DE' })),
    );
    const { campaigns } = segmail;
    await campaigns.send('news', 'country = US');
    await campaigns.create({ ...NEWS, name: 'again', body: `${NEWS.body.replace(' ', '  ')}\n` });
    await expect(campaigns.send('again', ALL)).rejects.toThrow('went to 2 of these users as news');
    expect((await campaigns.check('again', 'country = DE')).ready).toBe(true);
    await campaigns.send('again', ALL, { allowDuplicateContent: true });
    expect(relay.mails).toHaveLength(7);
  });

  test('warns of what recipients lack, of a mail that is clipped or thin, and of a URL that is not https', async () => {
    const users = people(5, (index) => ({
      name: index < 3 ? '' : 'Ann',
      plan: index ? 'pro' : '',
      is_suspended: index === 1,
    }));
    const { segmail } = await readyToSend(kind, users);
    const warningsFor = async (body) => {
      await segmail.campaigns.create({ ...NEWS, subject: 'Hi', body });
      return (await segmail.campaigns.check('news')).warnings.join('\n');
    };
    expect(await warningsFor('{{ user.name }} {{ user.plan }}')).toMatch(
      /^2 recipients have no user.name.*\n1 recipient has no user.plan.*\n.*little text.*\n.*not https/,
    );
    expect(
      await warningsFor(`{{ user.name | default: 'you' }} {% if user.plan %}{{ user.plan }}{% endif %} ${PROSE}`),
    ).toMatch(/^SEGMAIL_PUBLIC_URL/);
    expect(await warningsFor(`${PROSE}\n\n`.repeat(1_100))).toContain('Gmail will clip');
  });
});
