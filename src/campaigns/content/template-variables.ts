// What a campaign's templates ask for, found without rendering them.
import type { Content } from '../../db/schema/values.js';
import { liquidFor, TEMPLATE_PARTS, templateError } from '../../mail/render/template.js';
import { versionsOf } from './variants.js';

/** A variable and its properties, as far as they are written out: `user.attr.plan` is three names. */
export type VariablePath = readonly string[];

export interface TemplateReading {
  readonly variables: VariablePath[];
  readonly errors: string[];
}

export function readTemplates(content: Content): TemplateReading {
  const liquid = liquidFor(content, 'UTC');
  const variables = new Map<string, VariablePath>();
  const errors = new Set<string>();
  for (const version of versionsOf(content)) {
    for (const part of TEMPLATE_PARTS) {
      const label = version[part] === content[part] ? part : `${part} of variant ${version.variant}`;
      try {
        const paths = liquid.globalVariableSegmentsSync(version[part] ?? '');
        if (part === 'layout' && version.layout && !paths.some(([name]) => name === 'content'))
          errors.add('The layout has no {{ content }}.');
        for (const path of paths) {
          const computed = path.findIndex((name) => Array.isArray(name));
          const written = (computed < 0 ? path : path.slice(0, computed)).map(String);
          if (part !== 'layout' || written[0] !== 'content') variables.set(written.join('.'), written);
        }
      } catch (error) {
        errors.add(templateError(label, error).message);
      }
    }
  }
  return { variables: [...variables.values()], errors: [...errors] };
}

export function segmentsAskedFor({ variables }: TemplateReading): string[] {
  return [...new Set(variables.flatMap(([root, name]) => (root === 'segments' && name !== undefined ? [name] : [])))];
}

/** The text of every template that the campaign has. */
export function allSources(content: Content): string[] {
  const own = versionsOf(content).flatMap((version) => TEMPLATE_PARTS.map((part) => version[part] ?? ''));
  return [...new Set([...own, ...Object.values(content.partials ?? {})])];
}
