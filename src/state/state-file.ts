import { readFile } from 'node:fs/promises';
import writeFileAtomic from 'write-file-atomic';
import { z } from 'zod';
import { codeOf, EtlError } from '../support/errors.js';
import { withFileLock } from '../support/file-lock.js';
import type { Log } from '../support/log.js';

const STATE_FORMAT_VERSION = 1;

const versioned = z.object({ format_version: z.int() });

/** A JSON file that is replaced atomically. All that it holds can be found out again, so damage is not an error. */
export class StateFile<Content extends object> {
  private warned = false;

  constructor(
    private readonly path: string,
    private readonly schema: z.ZodType<Content>,
    private readonly empty: () => Content,
    private readonly log: Log,
  ) {}

  async read(): Promise<Content> {
    let json: unknown;
    try {
      json = JSON.parse(await readFile(this.path, 'utf8'));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return this.empty();
      if (!(error instanceof SyntaxError)) throw error;
    }
    const version = versioned.safeParse(json).data?.format_version;
    if (version !== undefined && version > STATE_FORMAT_VERSION) {
      throw new EtlError(
        `${this.path} has format version ${version}, from a newer taxi-etl; this one reads up to ` +
          `${STATE_FORMAT_VERSION}. Upgrade taxi-etl, or use another --state-dir.`,
      );
    }
    const content = this.schema.safeParse(json);
    if (content.success) return content.data;
    if (!this.warned) this.log.warn(`${this.path} is damaged, and is being rebuilt.`);
    this.warned = true;
    return this.empty();
  }

  /** Several processes may share a state folder, so a change is read, made and written under a lock. */
  async update(change: (content: Content) => void | Promise<void>): Promise<void> {
    await withFileLock(this.path, async () => {
      const content = await this.read();
      await change(content);
      await writeFileAtomic(
        this.path,
        `${JSON.stringify({ format_version: STATE_FORMAT_VERSION, ...content }, null, 2)}\n`,
      );
    });
  }
}
