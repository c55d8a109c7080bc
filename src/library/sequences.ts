import type { Installation } from '../db/installation.js';
import type { SequenceCheck } from '../sequences/control/check.js';
import type { SequenceDryRun } from '../sequences/control/dry-run.js';
import type { StartedSequence } from '../sequences/control/start.js';
import type { SequenceInput } from '../sequences/file/sequence-input.js';
import type { ReplayOptions } from '../sequences/replay/replay.js';
import type { SequenceReport, SequenceReportOptions } from '../sequences/reports/report.js';
import type { SequenceStatus, SequenceSummary } from '../sequences/reports/status.js';

export class Sequences {
  constructor(private readonly installation: Installation) {}

  /** What `start` would do, refuse and warn of. It starts nothing. */
  async check(source: string | SequenceInput): Promise<SequenceCheck> {
    return (await import('../sequences/control/start.js')).checkStart(this.installation, source);
  }

  /** The check, and what the sequence would have done in the past. Default: the last 30 days. It writes nothing. */
  async dryRun(source: string | SequenceInput, options: Partial<ReplayOptions> = {}): Promise<SequenceDryRun> {
    return (await import('../sequences/control/dry-run.js')).dryRunSequence(this.installation, source, options);
  }

  /** Takes a file's path, or its parts. Starting it again applies what has changed. A worker does the sending. */
  async start(source: string | SequenceInput): Promise<StartedSequence> {
    return (await import('../sequences/control/start.js')).startSequence(this.installation, source);
  }

  async list(): Promise<SequenceSummary[]> {
    return (await import('../sequences/reports/status.js')).listSequenceStatuses(this.installation);
  }

  async status(name: string): Promise<SequenceStatus> {
    return (await import('../sequences/reports/status.js')).sequenceStatus(this.installation, name);
  }

  async report(name: string, options: SequenceReportOptions = {}): Promise<SequenceReport> {
    return (await import('../sequences/reports/report.js')).sequenceReport(this.installation, name, options);
  }

  /** Users still enter, but no mail leaves. */
  async pause(name: string): Promise<SequenceStatus> {
    await (await import('../sequences/control/pause-and-stop.js')).pauseSequence(this.installation, name);
    return this.status(name);
  }

  async resume(name: string): Promise<SequenceStatus> {
    await (await import('../sequences/control/pause-and-stop.js')).resumeSequence(this.installation, name);
    return this.status(name);
  }

  /** Cancels its pending mail, and takes everyone out. Starting it again brings nobody back. */
  async stop(name: string): Promise<SequenceStatus> {
    await (await import('../sequences/control/pause-and-stop.js')).stopSequence(this.installation, name);
    return this.status(name);
  }
}
