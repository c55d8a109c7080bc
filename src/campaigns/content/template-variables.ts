// What a campaign's templates ask for, found without rendering them.
import { LiquidError } from 'liquidjs';
import type { Content } from '../../db/schema/values.js';
import { liquidFor, TEMPLATE_PARTS, templateError } from '../../mail/render/template.js';
import type { Spot } from './spot.js';
import { versionsOf } from './variants.js';

/** A variable and its properties, as far as they are written out: `user.attr.plan` is three names. */
export type VariablePath = readonly string[];

export interface TemplateReading {
  readonly variables: VariablePath[];
  readonly errors: string[];
  /** Where each error is, and where each variable is first used, by its text. */
  readonly spots: ReadonlyMap<string, Spot>;
}

function lineWith(template: string, variable: string): number | undefined {
  const inTag = (line: string): boolean =>
    line
      .split(/\{[{%]/)
      .slice(1)
      .some((rest) => rest.includes(variable));
  return template.split('\n').findIndex(inTag) + 1 || undefined;
}

export function readTemplates(content: Content): TemplateReading {
  const liquid = liquidFor(content, 'UTC');
  const variables = new Map<string, VariablePath>();
  const errors = new Set<string>();
  const spots = new Map<string, Spot>();
  for (const version of versionsOf(content)) {
    for (const part of TEMPLATE_PARTS) {
      const label = version[part] === content[part] ? part : `${part} of variant ${version.variant}`;
      const key = version[part] === content[part] ? part : 'variants';
      const note = (text: string, line?: number): string => {
        if (!spots.has(text)) spots.set(text, { path: [key], line });
        return text;
      };
      try {
        const paths = liquid.globalVariableSegmentsSync(version[part] ?? '');
        if (part === 'layout' && version.layout && !paths.some(([name]) => name === 'content'))
          errors.add(note('The layout has no {{ content }}.'));
        for (const path of paths) {
          const computed = path.findIndex((name) => Array.isArray(name));
          const written = (computed < 0 ? path : path.slice(0, computed)).map(String);
          if (part !== 'layout' || written[0] !== 'content')
            variables.set(note(written.join('.'), lineWith(version[part] ?? '', written.join('.'))), written);
        }
      } catch (error) {
        const line = error instanceof LiquidError && !error.token.file ? error.token.getPosition()[0] : undefined;
        errors.add(note(templateError(label, error).message, line));
      }
    }
  }
  return { variables: [...variables.values()], errors: [...errors], spots };
}

export function segmentsAskedFor({ variables }: TemplateReading): string[] {
  return [...new Set(variables.flatMap(([root, name]) => (root === 'segments' && name !== undefined ? [name] : [])))];
}

/** The text of every template that the campaign has. */
export function allSources(content: Content): string[] {
  const own = versionsOf(content).flatMap((version) => TEMPLATE_PARTS.map((part) => version[part] ?? ''));
  return [...new Set([...own, ...Object.values(content.partials ?? {})])];
}

/** Whether the template tests the variable, or gives it a default wherever it prints it. */
function providesFor(variable: string, source: string): boolean {
  const name = `${variable.replace(/[^\p{L}\p{N}_]/gu, '.')}(?![\\p{L}\\p{N}_])`;
  if (new RegExp(`\\{%-?\\s*(?:if|elsif|unless|case)\\b[^%]*?${name}`, 'u').test(source)) return true;
  return !new RegExp(`${name}(?![^}%]*\\|\\s*default\\b)`, 'u').test(source);
}

export function isProvidedFor(variable: string, content: Content): boolean {
  const using = allSources(content).filter((source) => source.includes(variable));
  return using.length > 0 && using.every((source) => providesFor(variable, source));
}
