// What the dashboard's pages are made of. `html` escapes every value that is put into it.
import { html } from 'hono/html';
import { formatNumber, formatTime } from '../../words.js';
import type { Html } from '../page.js';

const SECTIONS = { Campaigns: '/', Segments: '/segments', 'Try a rule': '/try', Users: '/users' };

export function frame(section: keyof typeof SECTIONS, title: string, body: Html): Html {
  const links = Object.entries(SECTIONS).map(
    ([name, path]) => html`<a href="${path}" aria-current="${String(name === section)}">${name}</a>`,
  );
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · segmail</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="/dashboard.css" />
        <script defer src="/chart.js"></script>
        <script defer src="/dashboard.js"></script>
      </head>
      <body>
        <nav><strong>segmail</strong>${links}</nav>
        <main>
          <h1>${title}</h1>
          ${body}
        </main>
      </body>
    </html>`;
}

export function card(title: string, body: Html): Html {
  return html`<section>
    <h2>${title}</h2>
    ${body}
  </section>`;
}

export type Cell = string | number | Date | Html | null | undefined;

function shown(cell: Cell): string | Html {
  if (cell instanceof Date) return formatTime(cell);
  return typeof cell === 'number' ? formatNumber(cell) : (cell ?? '');
}

export function table(head: readonly string[], rows: readonly (readonly Cell[])[], ifEmpty = 'None yet.'): Html {
  if (rows.length === 0) return html`<p class="quiet">${ifEmpty}</p>`;
  const isFigure = (cell: Cell): boolean =>
    typeof cell === 'number' || (typeof cell === 'string' && /^[<+−]?\d[\d\s.,%()+−to]*$/.test(cell));
  const kinds = head.map((_, index) => (rows.some((row) => isFigure(row[index])) && index > 0 ? 'figure' : 'text'));
  const line = (row: readonly Cell[]): Html =>
    html`<tr>
      ${row.map((cell, index) => html`<td class="${kinds[index]}">${shown(cell)}</td>`)}
    </tr>`;
  return html`<div class="wide">
    <table>
      <thead>
        <tr>
          ${head.map((title, index) => html`<th class="${kinds[index]}">${title}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(line)}
      </tbody>
    </table>
  </div>`;
}

export function figures(values: Readonly<Record<string, Cell>>): Html {
  const items = Object.entries(values).map(
    ([name, value]) =>
      html`<div>
        <dt>${name}</dt>
        <dd>${shown(value)}</dd>
      </div>`,
  );
  return html`<dl class="figures">${items}</dl>`;
}

/** What dashboard.js draws. */
export interface ChartData {
  readonly type: 'bar' | 'line';
  readonly labels: readonly string[];
  readonly series: Readonly<Record<string, readonly number[]>>;
  readonly unit?: '%';
}

export function chart(title: string, data: ChartData): Html {
  return card(
    title,
    html`<div class="chart">
      <canvas role="img" aria-label="${title}" data-chart="${JSON.stringify(data)}"></canvas>
    </div>`,
  );
}

export function shareOf(part: number, whole: number): number {
  return whole === 0 ? 0 : Math.round((1_000 * part) / whole) / 10;
}

export function link(folder: 'campaigns' | 'segments', name: string): Html {
  return html`<a href="/${folder}/${encodeURIComponent(name)}">${name}</a>`;
}

export function userLink(email: string, where = ''): Html {
  return html`<a href="/users?${String(new URLSearchParams({ email, where }))}">${email}</a>`;
}

export function problem(message: string): Html {
  return html`<pre class="problem" role="alert">${message}</pre>`;
}
