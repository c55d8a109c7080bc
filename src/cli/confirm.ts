import { createInterface } from 'node:readline/promises';
import { SegmailError } from '../errors.js';
import { ProgressBar } from './progress-bar.js';

export function requireTerminal(): void {
  if (!process.stdin.isTTY)
    throw new SegmailError('usage', 'There is no terminal to confirm on. Add --yes to go ahead.');
}

/** Throws unless the answer is yes. */
export async function confirm(question: string): Promise<void> {
  requireTerminal();
  ProgressBar.hide();
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  const answer = await Promise.race([terminal.question(`${question} [y/N] `).catch(() => ''), closed]);
  terminal.close();
  if (!/^y(?:es)?$/i.test(answer.trim())) throw new SegmailError('conflict', 'Not confirmed. Nothing has changed.');
}
