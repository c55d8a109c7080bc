import type { Installation } from '../db/installation.js';
import type { ImportRecord, UndoResult } from '../imports/undo.js';

/** The record of every import, and of every sync that changed something. */
export class Imports {
  constructor(private readonly installation: Installation) {}

  /** Newest first. The default limit is 100. */
  async list(options: { readonly limit?: number } = {}): Promise<ImportRecord[]> {
    return (await import('../imports/undo.js')).recentImports(this.installation, options);
  }

  /** Takes back what one import said about consent, and nothing that anyone else said. Users and their fields stay. */
  async undo(id: number): Promise<UndoResult> {
    return (await import('../imports/undo.js')).undoImport(this.installation, id);
  }
}
