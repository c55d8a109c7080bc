import type { Installation } from '../db/installation.js';
import type { SequenceCheck, StartedSequence } from '../sequences/control/start.js';
import type { SequenceInput } from '../sequences/file/sequence-input.js';

export class Sequences {
  constructor(private readonly installation: Installation) {}

  /** What `start` would do, refuse and warn of. It writes nothing. */
  async check(source: string | SequenceInput): Promise<SequenceCheck> {
    return (await (await import('../sequences/control/start.js')).checkSequence(this.installation, source)).check;
  }

  /** Takes a file's path, or its parts. Starting it again applies what has changed. A worker does the sending. */
  async start(source: string | SequenceInput): Promise<StartedSequence> {
    return (await import('../sequences/control/start.js')).startSequence(this.installation, source);
  }
}
