import { describe, expect, onTestFinished, test } from 'vitest';
import { MappedReader } from '../../../src/db/app/mapped-reader.js';
import { openInstallation } from '../../../src/db/installation.js';
import { syncApp } from '../../../src/imports/app-copy/fill-copy.js';
import { Rereader } from '../../../src/imports/app-copy/reread.js';
import { copiedApp, onEachCopiedApp } from '../../support/copied-app.js';
import { services } from '../../support/services.js';

function installationOf(settings) {
  const installation = openInstallation({ env: {}, ...settings });
  onTestFinished(() => installation.db.close());
  return installation;
}

onEachCopiedApp('a large copy', (kind) => {
  test('finds an address in another case through an index', async () => {
    const { settings, exec } = await copiedApp(kind, 5_100);
    await exec(`update accounts set address = 'U1@example.com' where id = 2;
      create index by_address on accounts (${kind === 'mysql' ? 'address' : 'lower(address)'})`);
    const app = installationOf(settings).app!;
    const reader = new MappedReader(app);
    onTestFinished(() => reader.close());
    expect(await reader.withAddresses((await app.mapping()).users, ['u1@example.com'])).toHaveLength(2);
  });
});

describe.skipIf(!services.mysql)('reading users again', () => {
  test('is not undone by a sync that read the app earlier', async () => {
    const { segmail, settings, exec } = await copiedApp('mysql', 3);
    await segmail.sync();
    const installation = installationOf(settings);
    const rereader = new Rereader(installation, installation.app!);
    onTestFinished(() => rereader.close());
    let overtaken = false;
    // The sync's first read of its own tables comes after it has read the app's users.
    async function read(work) {
      if (!overtaken) {
        overtaken = true;
        await exec('update accounts set marketing = false where id = 1');
        await rereader.reread([1], []);
      }
      return installation.db.read(work);
    }
    await syncApp({ ...installation, db: { ...installation.db, read } } as any, {});
    expect((await segmail.segments.count({})).excluded).toMatchObject({ unsubscribed: 1 });
  });

  test('needs an id by which rows can be found', async () => {
    const { segmail, remap } = await copiedApp('mysql', 1);
    remap('id: id', 'id: unhex(md5(id))');
    await expect(segmail.sync()).rejects.toThrow(/segmail.yaml:3 .*lower\(hex\(/);
  });
});
