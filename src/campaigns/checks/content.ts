// What can be wrong with a campaign's mail, whoever it is for.
import type { Session } from '../../db/database.js';
import type { Content } from '../../db/schema/values.js';
import { readCatalog } from '../../db/segments.js';
import { readTerms } from '../../db/terms.js';
import { markdownToHtml, visibleText } from '../../mail/render/markup.js';
import { segmentKey } from '../../segments/catalog.js';
import { FIELD_NAMES } from '../../segments/user.js';
import { fold } from '../../segments/values/fold.js';
import type { Settings } from '../../settings.js';
import { suggest } from '../../suggest.js';
import { readTemplates, type VariablePath } from '../content/template-variables.js';
import { versionsOf } from '../content/variants.js';
import type { Problem } from './problem.js';

function emptyParts(content: Content): Problem[] {
  return (['subject', 'body'] as const).flatMap((part) => {
    const lacking = versionsOf(content).filter((version) => version[part] === '');
    const which = content.variants ? ` for ${lacking.map(({ variant }) => variant).join(', ')}` : '';
    return lacking.length === 0 ? [] : [{ code: part, message: `There is no ${part}${which}.` }];
  });
}

async function unknownVariables(tx: Session, variables: readonly VariablePath[]): Promise<Problem[]> {
  const attributes = (await readTerms(tx)).filter(({ kind }) => kind === 'attribute').map(({ name }) => name);
  const children = new Map<string, readonly string[]>([
    ['', ['user', 'campaign', 'segments', 'unsubscribe_url', 'postal_address']],
    ['user', ['first_name', 'last_name', ...FIELD_NAMES, ...attributes, 'attr', 'attributes']],
    ['user.attr', attributes],
    ['user.attributes', attributes],
    ['campaign', ['name', 'type', 'variant']],
    ['segments', (await readCatalog(tx)).names],
  ]);
  return variables.flatMap((path): Problem[] => {
    if (path.join('.') === 'segments') return [{ code: 'variable', message: 'Name the segment, as in segments.vip.' }];
    for (const [depth, name] of path.entries()) {
      const parent = path.slice(0, depth).join('.');
      const known = children.get(parent);
      if (!known || known.includes(parent === 'segments' ? segmentKey(name) : name)) continue;
      const hint =
        depth === 0 && children.get('user')!.includes(name) ? `Did you mean "user.${name}"?` : suggest(name, known);
      return [{ code: 'variable', message: `Unknown variable "${path.join('.')}". ${hint}` }];
    }
    return [];
  });
}

/** The words of every branch of a template. Of Liquid, only the quoted text that it may print is kept. */
function wordsOf(source: string, format: Content['format']): string {
  const text = source
    .replace(/\{%-?\s*comment\s*-?%\}.*?\{%-?\s*endcomment\s*-?%\}/gs, ' ')
    .replace(/\{%.*?%\}/gs, (tag) => (/^\{%-?\s*(?:assign|echo|cycle|liquid)\b/.test(tag) ? `{{${tag}}}` : ' '))
    .replace(/\{\{.*?\}\}/gs, (output) =>
      (
        output.replace(/\|\s*(?:replace|remove|split)\w*:\s*(?:"[^"]*"|'[^']*')/g, '').match(/"[^"]*"|'[^']*'/g) ?? [
          '#',
        ]
      )
        .map((part) => part.replace(/^["']|["']$/g, ''))
        .join(' '),
    );
  return visibleText(format === 'markdown' ? markdownToHtml(text) : text);
}

function forbiddenWords(content: Content, setting: string): Problem[] {
  const forbidden = setting
    .split(/[,\n]/)
    .map((entry) => entry.trim())
    .filter(Boolean);
  if (forbidden.length === 0) return [];
  const texts = versionsOf(content).flatMap(({ subject, preheader = '', body, layout = '', partials = {}, format }) => [
    ...[subject, preheader].map((line) => wordsOf(line.replaceAll('<', ' '), 'html')),
    wordsOf(layout, 'html'),
    ...[body, ...Object.values(partials)].map((source) => wordsOf(source, format)),
  ]);
  const tidy = (text: string): string => fold(text).replace(/\s+/g, ' ');
  const whole = texts.map(tidy).join('\n');
  // Scripts that are written without spaces have no word boundary to look for.
  const letter = String.raw`(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{M}\p{N}]`;
  return forbidden
    .filter((word) =>
      new RegExp(`(?<!${letter})${tidy(word).replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')}(?!${letter})`, 'u').test(whole),
    )
    .map((word) => ({
      code: 'forbidden_word',
      message: `The mail has "${word}", which is in SEGMAIL_FORBIDDEN_WORDS.`,
    }));
}

export async function contentProblems(tx: Session, content: Content, settings: Settings): Promise<Problem[]> {
  const { variables, errors } = readTemplates(content);
  return [
    ...emptyParts(content),
    ...errors.map((message): Problem => ({ code: 'template', message })),
    ...(await unknownVariables(tx, variables)),
    ...forbiddenWords(content, settings.forbiddenWords ?? ''),
  ];
}
