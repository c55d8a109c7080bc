import { CommanderError } from 'commander';
import { messageOf, SegmailError } from '../errors.js';
import { printJson, safeLines } from './terminal.js';

function describe(error: unknown): { code: string; message: string } {
  if (error instanceof SegmailError) return { code: error.code, message: error.message };
  if (!(error instanceof CommanderError)) return { code: 'internal', message: messageOf(error) };
  if (error.code === 'commander.help') return { code: 'usage', message: 'Name one of the commands above.' };
  return {
    code: 'usage',
    message: `${error.message.replace(/^error: /, '')}\nAdd --help for the usage and an example.`,
  };
}

export function reportFailure(error: unknown, json: boolean): void {
  if (error instanceof CommanderError && error.exitCode === 0) return;
  const { code, message } = describe(error);
  process.stderr.write(`error: ${safeLines(message)}\n`);
  if (json) printJson({ error: { code, message } });
  process.exitCode = code === 'usage' || code === 'invalid_rule' ? 2 : 1;
}
