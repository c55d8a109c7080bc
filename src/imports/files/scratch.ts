import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Keeps a stream so that it can be read twice. The file loses its name at once, so not even a kill leaves it behind. */
export async function spool(content: AsyncIterable<Buffer | string>): Promise<FileHandle> {
  const path = join(tmpdir(), `segmail-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  try {
    await unlink(path);
    for await (const piece of content) await file.appendFile(piece);
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}
