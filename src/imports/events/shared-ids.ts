import type { NewEvent } from '../../db/events/events.js';
import { quote } from '../../users/values.js';
import { plural } from '../../words.js';

/** Rows that were not stored because a different event has their id. They may be edits, or the column may be no id. */
export class SharedIds {
  private rows = 0;
  private example: string | null = null;

  constructor(private readonly title: string | undefined) {}

  add({ external_id }: NewEvent): void {
    this.rows += 1;
    this.example ??= external_id;
  }

  get warnings(): string[] {
    if (this.rows === 0) return [];
    return [
      `Did not store ${plural(this.rows, 'row')} whose id, such as ${quote(this.example)}, belongs to another event of the same user and type, with a different time or properties. ` +
        `If they are separate events, run this again with --map "${this.title}=ignore", or name a better id with --map COLUMN=id.`,
    ];
  }
}
