import { z } from 'zod';
import type { Scanner } from '../syntax/scanner.js';
import { avg, max, min, sum } from './amounts.js';
import { count } from './count.js';
import { distinct } from './distinct.js';
import { field } from './field.js';
import { first, last } from './first-and-last.js';
import { mails } from './mails.js';
import type { MeasureKind } from './measure-kind.js';

const CALLS = { count, sum, avg, min, max, distinct, first, last, mails };
const MEASURES = { ...CALLS, field };

/** The words that start a measure other than a field. A bracket follows each. */
export const MEASURE_NAMES = Object.keys(CALLS) as (keyof typeof CALLS)[];

type MeasureOf<Kind> = Kind extends MeasureKind<infer M> ? M : never;

export type Measure = MeasureOf<(typeof MEASURES)[keyof typeof MEASURES]>;

export const measureSchema = z.discriminatedUnion(
  'kind',
  Object.values(MEASURES).map(({ shape }) => z.strictObject(shape)) as [z.ZodObject],
) as unknown as z.ZodType<Measure>;

export function measureKind(measure: Measure): MeasureKind<Measure> {
  return MEASURES[measure.kind];
}

export function parseMeasure(scanner: Scanner): Measure {
  const name = MEASURE_NAMES.find((each) => scanner.accept(each));
  return MEASURES[name ?? 'field'].parse(scanner);
}
