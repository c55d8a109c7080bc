// Liquid, made to print a marker for each value (see slots.ts) and to read no file.
import { CaptureTag, Liquid, toValue, type Context, type FS, type Template } from 'liquidjs';
import { textOf } from '../../segments/values/readings.js';
import { RESERVED, slot } from './slots.js';

interface Collector {
  readonly values: string[];
  /** Inside `capture`, values are plain: what is captured becomes one value when it is printed. */
  capturing: number;
  /** Whether the template has asked for line breaks. */
  breaks: boolean;
}

// Not a name that a template can write.
const COLLECTOR = Symbol('collector');
// Stands for a <br> until the value is printed, so that it passes through other filters. It is no character in Unicode.
const BREAK = '\ufdd0';
const MAX_RENDER_MS = 1_000;
const MAX_LENGTH = 5_000_000;

function collectorOf(context: Context): Collector {
  return (context.globals as Record<symbol, Collector>)[COLLECTOR]!;
}

function print(input: unknown): string {
  const value: unknown = toValue(input);
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(print).join('');
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' ? JSON.stringify(value) : textOf(value);
}

function toSlot(context: Context, value: unknown): string {
  const { values, capturing, breaks } = collectorOf(context);
  const text = print(value);
  if (capturing > 0) return text;
  if (breaks && text.includes(BREAK))
    return text
      .split(BREAK)
      .map((line) => toSlot(context, line))
      .join('<br>');
  if (text !== '')
    for (const index of [RESERVED.unsubscribeUrl, RESERVED.postalAddress, RESERVED.content])
      if (text === values[index]) return slot(index);
  return slot(values.push(text) - 1);
}

class PlainCapture extends CaptureTag {
  override *render(context: Context): Generator<unknown, void, string> {
    collectorOf(context).capturing += 1;
    yield* super.render(context);
    collectorOf(context).capturing -= 1;
  }
}

/** Gives a partial's text by the name that a template calls it. */
export type FindPartial = (name: string) => string | undefined;

function partialSystem(find: FindPartial): FS {
  function readFileSync(name: string): string {
    const text = find(name);
    if (text === undefined) throw new Error(`there is no partial "${name}" in the campaign's folder`);
    return text;
  }
  return {
    resolve: (_, name) => name,
    existsSync: () => true,
    exists: async () => true,
    readFileSync,
    readFile: async (name) => readFileSync(name),
  };
}

export function createLiquid(timezone: string, findPartial: FindPartial): Liquid {
  const liquid = new Liquid({
    fs: partialSystem(findPartial),
    relativeReference: false,
    cache: true,
    strictFilters: true,
    ownPropertyOnly: true,
    timezoneOffset: timezone,
    renderLimit: MAX_RENDER_MS,
    memoryLimit: 10_000_000,
    outputEscape(this: { context: Context }, value: unknown) {
      return toSlot(this.context, value);
    },
  });
  liquid.registerTag('capture', PlainCapture);
  // Every value is escaped exactly once, whatever the template asks for.
  for (const name of ['escape', 'escape_once', 'xml_escape', 'raw']) liquid.registerFilter(name, print);
  liquid.registerFilter('newline_to_br', function (value: unknown) {
    collectorOf(this.context).breaks = true;
    return print(value).replace(/\r?\n/g, BREAK);
  });
  return liquid;
}

/** Returns a function that renders one user's templates to skeletons, and adds what they print to `values`. */
export function skeletonRenderer(
  liquid: Liquid,
  variables: object,
  values: string[],
): (template: Template[]) => string {
  const collector: Collector = { values, capturing: 0, breaks: false };
  const options = { globals: { [COLLECTOR]: collector, ...variables } };
  return (template) => {
    const skeleton = String(liquid.renderSync(template, {}, options));
    if (skeleton.length > MAX_LENGTH) throw new Error(`it is longer than ${MAX_LENGTH / 1_000_000} MB`);
    return skeleton;
  };
}
