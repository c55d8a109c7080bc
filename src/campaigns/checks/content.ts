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
import type { StepTrigger } from '../content/sample-events.js';
import type { Spot } from '../content/spot.js';
import { readTemplates, type TemplateReading } from '../content/template-variables.js';
import { versionsOf } from '../content/variants.js';
import type { Problem } from './problem.js';

export interface LocatedProblem extends Problem {
  readonly spot?: Spot;
}

function emptyParts(content: Content): LocatedProblem[] {
  return (['subject', 'body'] as const).flatMap((part) => {
    const lacking = versionsOf(content).filter((version) => version[part] === '');
    const which = content.variants ? ` for ${lacking.map(({ variant }) => variant).join(', ')}` : '';
    return lacking.length === 0
      ? []
      : [{ code: part, message: `There is no ${part}${which}.`, spot: { path: [part] } }];
  });
}

function whyNoEvent(trigger: StepTrigger | undefined): string | undefined {
  if (!trigger)
    return 'only a step of a sequence has an event. Name this file among the steps of one, and try it with "segmail sequence start FILE --dry-run".';
  return 'enters' in trigger ? 'a sequence that users enter by a rule has no event.' : undefined;
}

async function unknownVariables(
  tx: Session,
  { variables, spots }: TemplateReading,
  trigger: StepTrigger | undefined,
): Promise<LocatedProblem[]> {
  const attributes = (await readTerms(tx)).filter(({ kind }) => kind === 'attribute').map(({ name }) => name);
  const children = new Map<string, readonly string[]>([
    ['', ['user', 'campaign', 'segments', 'unsubscribe_url', 'postal_address', ...(trigger ? ['event'] : [])]],
    ['user', ['first_name', 'last_name', ...FIELD_NAMES, ...attributes, 'attr', 'attributes']],
    ['user.attr', attributes],
    ['user.attributes', attributes],
    ['campaign', ['name', 'type', 'variant']],
    ['segments', (await readCatalog(tx)).names],
  ]);
  return variables.flatMap((path): LocatedProblem[] => {
    const problem = (message: string): LocatedProblem[] => [
      { code: 'variable', message, spot: spots.get(path.join('.')) },
    ];
    if (path.join('.') === 'segments') return problem('Name the segment, as in segments.vip.');
    if (path[0] === 'event') {
      const [why, isFirst] = [whyNoEvent(trigger), path === variables.find(([root]) => root === 'event')];
      return why && isFirst ? problem(`The mail uses "${path.join('.')}", but ${why}`) : [];
    }
    for (const [depth, name] of path.entries()) {
      const parent = path.slice(0, depth).join('.');
      const known = children.get(parent);
      if (!known || known.includes(parent === 'segments' ? segmentKey(name) : name)) continue;
      const hint =
        depth === 0 && children.get('user')!.includes(name) ? `Did you mean "user.${name}"?` : suggest(name, known);
      return problem(`Unknown variable "${path.join('.')}". ${hint}`);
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

export async function locatedProblems(
  tx: Session,
  content: Content,
  settings: Settings,
  trigger: StepTrigger | undefined,
): Promise<LocatedProblem[]> {
  const reading = readTemplates(content);
  return [
    ...emptyParts(content),
    ...reading.errors.map((message): LocatedProblem => ({
      code: 'template',
      message,
      spot: reading.spots.get(message),
    })),
    ...(await unknownVariables(tx, reading, trigger)),
    ...forbiddenWords(content, settings.forbiddenWords ?? ''),
  ];
}

export async function contentProblems(
  tx: Session,
  content: Content,
  settings: Settings,
  trigger: StepTrigger | undefined,
): Promise<Problem[]> {
  return (await locatedProblems(tx, content, settings, trigger)).map(({ code, message }) => ({ code, message }));
}
