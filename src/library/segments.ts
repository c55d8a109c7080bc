import type { Installation } from '../db/installation.js';
import type { ListedUser } from '../db/reports/count-and-list.js';
import type { Specification } from '../segments/specification.js';
import { analyzeSegment, type AnalyzeOptions, type SegmentAnalysis } from '../targeting/analyze.js';
import { compareSegments, type SegmentComparison } from '../targeting/compare.js';
import {
  countSegment,
  segmentSql,
  type SegmentCount,
  type SegmentSql,
  type SqlOptions,
} from '../targeting/count-and-sql.js';
import { explainUser, type UserExplanation } from '../targeting/explain.js';
import {
  previewSegment,
  segmentPages,
  type IterateOptions,
  type PreviewOptions,
  type SegmentPreview,
} from '../targeting/preview.js';
import type { ReadOptions } from '../targeting/query.js';
import { changeSegments, type ChangeOptions, type SegmentChanges } from '../targeting/saved/change.js';
import {
  refreshSizes,
  segmentList,
  showSegment,
  type ListedSegment,
  type ListOptions,
  type SegmentDetails,
} from '../targeting/saved/list.js';
import { resolveRules, selectedRules, type Selection } from '../targeting/selection.js';

/** Where a selection is left out, every user is meant. */
export class Segments {
  constructor(private readonly installation: Installation) {}

  async count(selection: Selection = {}, options: ReadOptions = {}): Promise<SegmentCount> {
    return countSegment(this.installation, selection, options);
  }

  async preview(selection: Selection = {}, options: PreviewOptions = {}): Promise<SegmentPreview> {
    return previewSegment(this.installation, selection, options);
  }

  /** Every matching user, in flat memory. */
  async *users(selection: Selection = {}, options: IterateOptions = {}): AsyncIterable<ListedUser> {
    for await (const page of segmentPages(this.installation, selection, options)) yield* page;
  }

  async analyze(selection: Selection = {}, options: AnalyzeOptions = {}): Promise<SegmentAnalysis> {
    return analyzeSegment(this.installation, selection, options);
  }

  async explain(email: string, selection: Selection = {}, options: ReadOptions = {}): Promise<UserExplanation> {
    return explainUser(this.installation, email, selection, options);
  }

  async compare(names: readonly string[], options: ReadOptions = {}): Promise<SegmentComparison> {
    return compareSegments(this.installation, names, options);
  }

  async sql(selection: Selection = {}, options: SqlOptions = {}): Promise<SegmentSql> {
    return segmentSql(this.installation, selection, options);
  }

  /** A specification with the saved segments put in, which needs no database any more. */
  async resolve(selection: Selection): Promise<Specification> {
    return (await this.installation.db.read((tx) => resolveRules(tx, selectedRules(selection)))).specification;
  }

  /** Saving under a name that is taken replaces that segment. */
  async save(
    name: string,
    selection: Selection,
    options: { readonly description?: string } = {},
  ): Promise<SegmentDetails & { warnings: string[] }> {
    const { changes, warnings } = await changeSegments(
      this.installation,
      [{ name, selection, description: options.description }],
      [],
      {},
    );
    await refreshSizes(
      this.installation,
      changes.map((change) => change.name),
    );
    return { ...(await this.show(name)), warnings };
  }

  /** Loads a YAML or JSON file, or a folder of them: all, or nothing. */
  async apply(path: string, options: ChangeOptions = {}): Promise<SegmentChanges> {
    const { readSegmentFiles } = await import('../targeting/saved/segment-file.js');
    return changeSegments(this.installation, await readSegmentFiles(path), [], options);
  }

  list(options: ListOptions = {}): Promise<ListedSegment[]> {
    return segmentList(this.installation, options);
  }

  show(name: string): Promise<SegmentDetails> {
    return showSegment(this.installation, name);
  }

  delete(name: string): Promise<SegmentChanges> {
    return changeSegments(this.installation, [], [name], {});
  }
}
