import type { Bytes } from './bytes.js';
import { delimitedSource } from './delimited.js';
import type { IsKeyTitle, Source, SourceOptions } from './source.js';
import { openText } from './text.js';

/** Tells the format by the content, never by the name. */
export async function openSource(
  bytes: Bytes,
  { encoding, sheet }: SourceOptions,
  isKeyTitle: IsKeyTitle,
): Promise<Source> {
  if ((await bytes.head(4)).toString('hex', 0, 4) === '504b0304') {
    return (await import('./xlsx.js')).xlsxSource(bytes, sheet, isKeyTitle);
  }
  const text = await openText(bytes, encoding);
  if (/^\s*(?:\[\s*[{\]]|\{\s*["}])/.test(text.head))
    return (await import('./json.js')).jsonSource(bytes, text, isKeyTitle);
  return delimitedSource(bytes, text, isKeyTitle);
}
