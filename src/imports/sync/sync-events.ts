import type { Installation } from '../../db/installation.js';
import { withEventImporter } from '../events/events-and-history.js';
import { importSources } from '../run/import-files.js';
import type { ImportOptions } from '../run/importer.js';
import type { ImportResult } from '../run/report.js';
import type { SyncRun } from './sync-run.js';

export function syncEvents(installation: Installation, run: SyncRun, options: ImportOptions): Promise<ImportResult> {
  return withEventImporter(installation, (importer) =>
    importSources(installation, run.sources, importer, options, {
      strict: run.whole,
      queryId: run.query?.id,
      name: run.keys.name,
    }),
  );
}
