import { unzipSync } from 'fflate';
import readWorkbook from 'read-excel-file/node';
import { messageOf, SegmailError } from '../../errors.js';
import { suggest } from '../../suggest.js';
import { invalid } from '../../users/values.js';
import type { Bytes } from './bytes.js';
import { bodyOf, findHeader, isBlank, ROWS_TO_LOOK_AT } from './header.js';
import type { IsKeyTitle, Source } from './source.js';

// A workbook is held in memory whole. This is some 300,000 rows of ten columns.
const MAX_UNPACKED_BYTES = 150_000_000;
const BATCH_ROWS = 2_000;

/** A date in a sheet has no zone. The library hands it over as if it were UTC, so here it loses that again. */
function toCell(value: unknown): unknown {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : Number(value.toPrecision(15));
  if (!(value instanceof Date)) return value ?? '';
  // Sheets keep a time as a fraction of a day, which is a hair off.
  const text = new Date(Math.round(value.getTime() / 1_000) * 1_000).toISOString();
  return text.slice(0, text.endsWith('T00:00:00.000Z') ? 10 : 19);
}

async function readSheets(bytes: Bytes): Promise<{ sheet: string; data: unknown[][] }[]> {
  const tooLarge = invalid(
    `${bytes.name} unpacks to over ${MAX_UNPACKED_BYTES / 1_000_000} MB. Save it as CSV, which has no limit.`,
  );
  const content = await bytes.head(MAX_UNPACKED_BYTES);
  let unpacked = content.length >= MAX_UNPACKED_BYTES ? Infinity : 0;
  try {
    if (unpacked === 0) unzipSync(content, { filter: ({ originalSize }) => (unpacked += originalSize) < 0 });
    if (unpacked <= MAX_UNPACKED_BYTES) return await readWorkbook(content);
  } catch (error) {
    throw invalid(
      `${bytes.name} is a zip file, but no XLSX workbook that can be read (${messageOf(error)}). Unpack it, or save it as CSV.`,
    );
  }
  throw tooLarge;
}

export async function xlsxSource(bytes: Bytes, wanted: string | undefined, isKeyTitle: IsKeyTitle): Promise<Source> {
  const sheets = (await readSheets(bytes)).map(({ sheet, data }) => {
    const rows = data
      .map((cells, index) => ({ line: index + 1, cells: cells.map(toCell) }))
      .filter(({ cells }) => !isBlank(cells));
    return { sheet, rows, header: findHeader(rows.slice(0, ROWS_TO_LOOK_AT), isKeyTitle) };
  });
  const likely = sheets.filter(({ header }) => header.certain);
  // The second sheet may be the one with the people who unsubscribed.
  if (wanted === undefined && likely.length > 1) {
    throw invalid(
      `${bytes.name} has several sheets with rows to import: ${likely.map(({ sheet }) => sheet).join(', ')}. Name one with --sheet.`,
    );
  }
  const chosen = wanted === undefined ? (likely[0] ?? sheets[0]) : sheets.find(({ sheet }) => sheet === wanted);
  if (!chosen)
    throw new SegmailError(
      'not_found',
      `${bytes.name} has no sheet "${wanted}". ${suggest(
        wanted ?? '',
        sheets.map(({ sheet }) => sheet),
      )}`,
    );
  const body = bodyOf(chosen.rows, chosen.header);
  return {
    name: bytes.name,
    bytes: bytes.size,
    format: `XLSX, sheet ${chosen.sheet}`,
    header: chosen.header.titles,
    *batches() {
      for (let end = BATCH_ROWS; end - BATCH_ROWS < body.length; end += BATCH_ROWS) {
        yield { rows: body.slice(end - BATCH_ROWS, end), bytesRead: bytes.size * Math.min(1, end / body.length) };
      }
    },
  };
}
