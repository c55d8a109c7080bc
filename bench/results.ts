import Table from 'cli-table3';

type Goal = { readonly atLeast: number } | { readonly atMost: number };

function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 });
}

/** Prints each result as it comes, and all of them as a table at the end. */
export class Results {
  private readonly rows: string[][] = [];

  /** The ratio is `value` over `beside`. */
  add(work: string, unit: string, value: number, beside: number, goal?: Goal): void {
    const ratio = value / beside;
    const met = goal && ('atLeast' in goal ? ratio >= goal.atLeast : ratio <= goal.atMost);
    const target = goal && ('atLeast' in goal ? `≥ ${figure(goal.atLeast)}` : `≤ ${figure(goal.atMost)}`);
    const row = [
      work,
      `${figure(value)} ${unit}`,
      `${figure(beside)} ${unit}`,
      figure(ratio),
      target ?? '',
      goal ? (met ? 'met' : 'MISSED') : '',
    ];
    this.rows.push(row);
    console.error(row.join('  '));
  }

  toString(): string {
    const table = new Table({
      head: ['work', 'segmail', 'beside', 'ratio', 'target', ''],
      style: { head: [], border: [], compact: true },
    });
    table.push(...this.rows);
    return table.toString();
  }
}
