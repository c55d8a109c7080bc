import type { Installation } from '../db/installation.js';
import type { SuppressionReason } from '../db/schema/values.js';
import { textOf } from '../segments/values/readings.js';
import { suppress, type Listing } from '../users/consent/record.js';
import { toTarget } from '../users/suppressions.js';
import { toText } from '../users/values.js';
import { nameRow } from './columns/table.js';
import { SUPPRESSIONS } from './columns/titles.js';
import { importFiles } from './run/import-files.js';
import type { ImportOptions, Importer } from './run/importer.js';
import type { ImportResult } from './run/report.js';

function toReason(text: string): SuppressionReason {
  if (/complain|spam|abuse/i.test(text)) return 'complaint';
  return /unsub/i.test(text) ? 'unsubscribed' : /bounce/i.test(text) ? 'bounce' : 'manual';
}

export function importSuppressions(
  installation: Installation,
  paths: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  const at = new Date(installation.clock());
  const importer: Importer<Listing> = {
    spec: SUPPRESSIONS,
    kind: 'suppressions',
    begin: (table, importId) => ({
      convert(row) {
        const { email, domain, reason, detail } = nameRow(table, row).fields;
        return {
          target: toTarget(email ?? domain),
          reason: toReason(textOf(reason)),
          detail: toText('detail', detail) || null,
        };
      },
      async store(tx, rows) {
        const created = await suppress(tx, { at, source: table.source.name, importId: importId! }, rows);
        return { created, updated: 0, unchanged: rows.length - created };
      },
    }),
  };
  return importFiles(installation, paths, importer, options);
}
