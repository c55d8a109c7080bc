import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import Papa from 'papaparse';
import { SegmailError } from '../../errors.js';
import { cannotRead } from '../../text-file.js';
import { MAX_ROW_LENGTH, type Batch, type Row, type Source } from './source.js';

function lineBreaksIn(cells: readonly string[]): number {
  return cells.reduce((total, cell) => total + (cell.includes('\n') ? cell.split('\n').length - 1 : 0), 0);
}

async function* readRows(path: string): AsyncGenerator<Batch> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const stream = createReadStream(path, { highWaterMark: 128 * 1024 });
  let rest = '';
  let line = 1;

  function parse(last: boolean): Row[] {
    const text = rest.replace(/\r\n|\r(?!$)/g, '\n');
    const parser = new Papa.Parser({ delimiter: ',', newline: '\n' });
    const { data, errors, meta } = parser.parse(text, 0, !last) as Papa.ParseResult<string[]>;
    rest = text.slice(meta.cursor);
    return data.flatMap((cells, index) => {
      const row = { line, cells };
      line += 1 + lineBreaksIn(cells);
      if (errors.some((error) => error.row === index)) {
        throw new SegmailError(
          'invalid_input',
          `${path}, line ${row.line}: a quote is not closed where its cell ends.`,
        );
      }
      return cells.every((cell) => cell.trim() === '') ? [] : [row];
    });
  }

  for await (const chunk of stream as AsyncIterable<Buffer>) {
    try {
      rest += decoder.decode(chunk, { stream: true });
    } catch {
      throw new SegmailError('invalid_input', `${path} is not UTF-8 text. Save it as "CSV UTF-8".`);
    }
    yield { rows: parse(false), bytesRead: stream.bytesRead };
    if (rest.length > MAX_ROW_LENGTH) {
      throw new SegmailError('invalid_input', `${path}, line ${line}: the row is over 1 MB long, or a quote is open.`);
    }
  }
  yield { rows: parse(true), bytesRead: stream.bytesRead };
}

export async function openSource(path: string): Promise<Source> {
  const { size } = await stat(path).catch((error: unknown) => {
    throw cannotRead(path, error);
  });
  const header: string[] = [];
  return {
    name: path,
    bytes: size,
    header,
    async *batches() {
      let headerSeen = false;
      for await (const { rows, bytesRead } of readRows(path)) {
        const body = headerSeen ? rows : rows.slice(1);
        if (!headerSeen && rows[0]) header.splice(0, Infinity, ...rows[0].cells.map((cell) => String(cell).trim()));
        headerSeen ||= rows.length > 0;
        const fit = (row: Row): Row =>
          row.cells.length === header.length
            ? row
            : { ...row, problem: `it has ${row.cells.length} cells, and the header has ${header.length}` };
        yield { rows: body.map(fit), bytesRead };
      }
    },
  };
}
