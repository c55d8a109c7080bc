import { withoutApostrophes } from './apostrophes.js';
import type { Bytes } from './bytes.js';
import { delimitedSource } from './delimited.js';
import type { IsKeyTitle, Source, SourceOptions } from './source.js';
import { openText } from './text.js';

/**
 * Tells the format by the content, never by the name. `fingerprinted` is for events: all but the columns that name
 * their user stay as they are written.
 */
export async function openSource(
  bytes: Bytes,
  { encoding, sheet }: SourceOptions,
  isKeyTitle: IsKeyTitle,
  fingerprinted = false,
): Promise<Source> {
  const mayChange = fingerprinted ? isKeyTitle : (): boolean => true;
  if ((await bytes.head(4)).toString('hex', 0, 4) === '504b0304') {
    return withoutApostrophes(await (await import('./xlsx.js')).xlsxSource(bytes, sheet, isKeyTitle), mayChange);
  }
  const text = await openText(bytes, encoding);
  if (/^\s*(?:\[\s*[{\]]|\{\s*["}])/.test(text.head))
    return (await import('./json.js')).jsonSource(bytes, text, isKeyTitle);
  return withoutApostrophes(delimitedSource(bytes, text, isKeyTitle), mayChange);
}
