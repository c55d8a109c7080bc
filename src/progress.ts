/** How far a long task has come. */
export interface Progress {
  readonly task: string;
  readonly done: number;
  readonly total: number;
  readonly unit: 'bytes' | 'rows' | 'mails' | 'segments';
}

export interface ProgressOptions {
  readonly onProgress?: (progress: Progress) => void;
}
