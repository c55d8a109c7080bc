// Whether 03/04 is in March, and whether 1,234 is over a thousand. The flag decides, then the column's own rows,
// then the file's other columns. If nothing does, the import stops.
import { invalid } from '../../users/values.js';
import type { DateOrder } from '../cells/dates.js';
import type { DecimalMark } from '../cells/numbers.js';
import type { ColumnProfile } from './profile.js';

export interface Conventions {
  /** Settles dates such as 03/04/2026. */
  readonly dateOrder?: DateOrder;
  /** Settles numbers such as 1,234. */
  readonly decimal?: DecimalMark;
}

function agreed<T extends string>(
  choices: readonly T[],
  evidence: readonly Partial<Record<T, string>>[],
): T | undefined {
  const shown = choices.filter((choice) => evidence.some((found) => found[choice] !== undefined));
  return shown.length === 1 ? shown[0] : undefined;
}

export function dateOrderOf(
  where: string,
  { orders }: ColumnProfile,
  all: readonly ColumnProfile[],
  given?: DateOrder,
): DateOrder {
  if (given) return given;
  if (orders.dmy && orders.mdy) {
    throw invalid(
      `${where} has both "${orders.dmy}" and "${orders.mdy}". Mend the file, or choose with --date-order dmy or mdy.`,
    );
  }
  const dates = all.filter(({ type }) => type === 'date').map((profile) => profile.orders);
  const order = agreed(['dmy', 'mdy'], [orders]) ?? agreed(['dmy', 'mdy'], dates);
  if (order || !orders.unclear) return order ?? 'dmy';
  throw invalid(
    `${where} has "${orders.unclear}", and no row shows whether the day or the month comes first. Add --date-order dmy or mdy.`,
  );
}

/** `pointsAreUsual` is false for a file with semicolons, the mark of a spreadsheet that writes decimal commas. */
export function decimalMarkOf(
  where: string,
  { marks }: ColumnProfile,
  all: readonly ColumnProfile[],
  pointsAreUsual: boolean,
  given?: DecimalMark,
): DecimalMark {
  if (given) return given;
  if (marks.point && marks.comma) {
    throw invalid(
      `${where} has both "${marks.point}" and "${marks.comma}". Mend the file, or choose with --decimal point or comma.`,
    );
  }
  const numbers = all.filter(({ type }) => type === 'number').map((profile) => profile.marks);
  const mark = agreed(['point', 'comma'], [marks]) ?? agreed(['point', 'comma'], numbers);
  const unclear = marks['unclear comma'] ?? (pointsAreUsual ? undefined : marks['unclear point']);
  if (mark || !unclear) return mark ?? 'point';
  throw invalid(
    `${where} has "${unclear}", and no row shows which mark is the decimal one. Add --decimal point or comma.`,
  );
}
