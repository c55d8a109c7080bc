import { expect, test } from 'vitest';
import { people, withUsers } from '../support/installation.js';
import { tempFile } from '../support/services.js';

test('a segment file may leave its description empty', async () => {
  const { segments } = await withUsers('sqlite', people(1));
  await segments.apply(tempFile('confirmed.yaml', 'description:\nrule: verified\n'));
  expect(await segments.show('confirmed')).toMatchObject({ description: null, rule: 'verified' });
});
