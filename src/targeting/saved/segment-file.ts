import { readdir, stat } from 'node:fs/promises';
import { basename, extname, join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { z } from 'zod';
import { messageOf, SegmailError } from '../../errors.js';
import { Specification } from '../../segments/specification.js';
import { describeIssue, ruleSchema } from '../../segments/validate.js';
import { cannotRead, readTextFile } from '../../text-file.js';
import { SEGMENT_NAME, type SegmentInput } from './change.js';

const MAX_BYTES = 5_000_000;

/** `rule` is the schema of a rule as JSON. Reading leaves it to `Specification`, which checks the size first. */
function fileSchemas(rule: z.ZodType): { one: z.ZodType<Entry>; many: z.ZodType<{ segments: Entry[] }> } {
  const one = z.strictObject({
    $schema: z.string().optional(),
    name: z
      .string()
      .optional()
      .meta({ pattern: SEGMENT_NAME.source, description: "Default, in a file of one segment: the file's name." }),
    description: z.string().nullish(),
    rule: z.union([z.string(), rule], { error: 'expected a rule, as text or as JSON' }),
  });
  return { one, many: z.strictObject({ $schema: z.string().optional(), segments: z.array(one) }) };
}

interface Entry {
  name?: string;
  description?: string | null;
  rule: unknown;
}

export function segmentFileJsonSchema(): object {
  const { one, many } = fileSchemas(ruleSchema);
  return z.toJSONSchema(z.union([one, z.array(one), many]).meta({ title: 'segmail segments' }), {
    io: 'input',
    reused: 'ref',
  });
}

function entriesOf(document: unknown): Entry[] {
  const { one, many } = fileSchemas(z.looseObject({}));
  if (Array.isArray(document)) return z.array(one).parse(document);
  return typeof document === 'object' && document && 'segments' in document
    ? many.parse(document).segments
    : [one.parse(document)];
}

async function readSegmentFile(path: string): Promise<SegmentInput[]> {
  const text = readTextFile(path, MAX_BYTES);
  try {
    // JSON is YAML too, and read this way a repeated key is an error in both.
    const entries = parseAllDocuments(text).flatMap((document) => {
      if (document.errors[0]) throw document.errors[0];
      const value: unknown = document.toJS();
      return value === null ? [] : entriesOf(value);
    });
    if (entries.length === 0) throw new Error('it holds no segment');
    return entries.map(({ name, description, rule }) => {
      if (name === undefined && entries.length > 1) throw new Error('each of several segments needs a name');
      const specification = typeof rule === 'string' ? Specification.parse(rule) : Specification.fromJSON(rule);
      return {
        name: name ?? basename(path, extname(path)),
        description: description ?? undefined,
        selection: specification,
      };
    });
  } catch (error) {
    throw new SegmailError(
      'invalid_input',
      `${path}: ${error instanceof z.ZodError ? describeIssue(error) : messageOf(error)}`,
    );
  }
}

/** A YAML or JSON file, or every such file in a folder and below it. */
export async function readSegmentFiles(path: string): Promise<SegmentInput[]> {
  const found = await stat(path).catch((error: unknown) => {
    throw cannotRead(path, error);
  });
  if (!found.isDirectory()) return readSegmentFile(path);
  const wanted = (name: string): boolean =>
    /\.(?:ya?ml|json)$/i.test(name) && !/(?:^|[\\/])\.|\.schema\.json$/.test(name);
  const names = (await readdir(path, { recursive: true })).filter(wanted).sort();
  if (names.length === 0) throw new SegmailError('not_found', `${path} holds no .yaml or .json file.`);
  const segments: SegmentInput[] = [];
  for (const name of names) segments.push(...(await readSegmentFile(join(path, name))));
  return segments;
}
