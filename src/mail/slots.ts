// A template is rendered in two steps. Liquid first gives a skeleton, in which every value that it prints is an
// inert marker. Markdown and the text part are worked out from the skeleton, and only then do the values go in,
// escaped. So a user's value can never become markup, and all users with one skeleton share the slow conversions.
import { randomBytes } from 'node:crypto';
import { CaptureTag, CycleTag, EchoTag, Liquid, toValue, type Context, type Emitter, type Template } from 'liquidjs';
import { textOf } from '../segments/readings.js';

// Only small letters and digits, which no conversion touches.
const MARK = `zq${randomBytes(5).toString('hex')}`;
const SLOT = new RegExp(`${MARK}n(\\d+)z`);

export interface Skeleton {
  readonly text: string;
  readonly values: readonly string[];
}

interface Collector {
  readonly values: string[];
  /** Inside `capture`, values are plain: what is captured becomes one value when it is printed. */
  capturing: number;
}

// Not a name that a template can write.
const COLLECTOR = Symbol('collector');

function collectorOf(context: Context): Collector {
  return (context.globals as Record<symbol, Collector>)[COLLECTOR]!;
}

function print(input: unknown): string {
  const value: unknown = toValue(input);
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(print).join('');
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' ? JSON.stringify(value) : textOf(value);
}

function toSlot(context: Context, value: unknown): string {
  const collector = collectorOf(context);
  if (collector.capturing > 0) return print(value);
  return `${MARK}n${collector.values.push(print(value)) - 1}z`;
}

// `echo` and `cycle` print values, but go round Liquid's output escaping.
class SlotEcho extends EchoTag {
  override *render(context: Context, emitter: Emitter): Generator<unknown, void, unknown> {
    yield* super.render(context, { buffer: '', write: (value: unknown) => emitter.write(toSlot(context, value)) });
  }
}

class SlotCycle extends CycleTag {
  override *render(context: Context, emitter: Emitter): Generator<unknown, string, unknown> {
    return toSlot(context, yield* super.render(context, emitter));
  }
}

class PlainCapture extends CaptureTag {
  override *render(context: Context): Generator<unknown, void, string> {
    collectorOf(context).capturing += 1;
    yield* super.render(context);
    collectorOf(context).capturing -= 1;
  }
}

export function createLiquid(timezone: string): Liquid {
  const liquid = new Liquid({
    // With its own set of templates, even an empty one, Liquid reads no file.
    templates: {},
    strictFilters: true,
    ownPropertyOnly: true,
    timezoneOffset: timezone,
    renderLimit: 1_000,
    memoryLimit: 10_000_000,
    outputEscape(this: { context: Context }, value: unknown) {
      return toSlot(this.context, value);
    },
  });
  liquid.registerTag('echo', SlotEcho);
  liquid.registerTag('cycle', SlotCycle);
  liquid.registerTag('capture', PlainCapture);
  // Every value is escaped once anyway.
  for (const name of ['escape', 'escape_once', 'xml_escape']) liquid.registerFilter(name, print);
  liquid.registerFilter('newline_to_br', {
    raw: true,
    handler(value: unknown) {
      return print(value)
        .split(/\r?\n/)
        .map((line) => toSlot(this.context, line))
        .join('<br>');
    },
  });
  return liquid;
}

export function renderSkeleton(liquid: Liquid, template: Template[], variables: object): Skeleton {
  const collector: Collector = { values: [], capturing: 0 };
  const text = String(liquid.renderSync(template, {}, { globals: { ...variables, [COLLECTOR]: collector } }));
  return { text, values: collector.values };
}

/** Text cut at its markers: fixed text at the even places, and the number of a value at the odd ones. */
export type Pieces = readonly string[];

export function cut(text: string): Pieces {
  return text.split(SLOT);
}

export function fill(pieces: Pieces, values: readonly string[], escape: (value: string) => string = String): string {
  return pieces.map((piece, index) => (index % 2 === 0 ? piece : escape(values[Number(piece)] ?? ''))).join('');
}
