import { createRequire } from 'node:module';
import { join } from 'node:path';
import { messageOf, SegmailError } from '../../errors.js';
import { cut, fill, slot } from './slots.js';

interface Compiled {
  readonly html: string;
  readonly errors: readonly { line: number; message: string }[];
}

type Compiler = (source: string, options: object) => Compiled | Promise<Compiled>;

function refuse(problem: string): SegmailError {
  return new SegmailError('invalid_input', problem);
}

/** It is large, and so not a dependency. It may be installed beside segmail, or in the project at hand. */
function loadCompiler(): Compiler {
  for (const from of [import.meta.url, join(process.cwd(), 'package.json')]) {
    try {
      return createRequire(from)('mjml') as Compiler;
    } catch {
      // The next place may have it.
    }
  }
  throw refuse('MJML needs its package. Run "npm install mjml".');
}

/** Gives HTML with the Liquid still in it. */
export async function compileMjml(source: string): Promise<string> {
  if (/<mj-include/i.test(source)) throw refuse('mj-include is not supported. Use a partial inside <mj-raw>.');
  const compile = loadCompiler();
  const liquid: string[] = [];
  const masked = source.replace(/\{\{.*?\}\}|\{%.*?%\}/gs, (tag) => slot(liquid.push(tag) - 1));
  let compiled: Compiled;
  try {
    compiled = await compile(masked, { ignoreIncludes: true });
  } catch (error) {
    throw refuse(`The MJML is not valid: ${messageOf(error)}`);
  }
  // An attribute that holds Liquid cannot be judged yet.
  const fault = compiled.errors.find(({ message }) => cut(message).slots.length === 0);
  if (fault) throw refuse(`The MJML is not valid in line ${fault.line} of the body: ${fault.message}.`);
  const pieces = cut(compiled.html);
  const dropped = liquid.find((_, index) => !pieces.slots.includes(index));
  if (dropped !== undefined) throw refuse(`MJML drops ${dropped} where it stands. Put it inside <mj-raw>.`);
  return fill(pieces, liquid);
}
