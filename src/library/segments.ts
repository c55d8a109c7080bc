import type { Installation } from '../db/installation.js';
import { analyzeSegment, type SegmentAnalysis } from '../targeting/analyze.js';
import type { ReadOptions } from '../targeting/query.js';
import {
  countSegment,
  previewSegment,
  segmentSql,
  type PreviewOptions,
  type SegmentCount,
  type SegmentPreview,
  type SegmentSql,
  type SqlOptions,
} from '../targeting/questions.js';
import type { Selection } from '../targeting/selection.js';

export class Segments {
  constructor(private readonly installation: Installation) {}

  async count(selection: Selection = {}, options: ReadOptions = {}): Promise<SegmentCount> {
    return countSegment(this.installation, selection, options);
  }

  async preview(selection: Selection = {}, options: PreviewOptions = {}): Promise<SegmentPreview> {
    return previewSegment(this.installation, selection, options);
  }

  async analyze(selection: Selection = {}, options: ReadOptions = {}): Promise<SegmentAnalysis> {
    return analyzeSegment(this.installation, selection, options);
  }

  async sql(selection: Selection = {}, options: SqlOptions = {}): Promise<SegmentSql> {
    return segmentSql(this.installation, selection, options);
  }
}
