import { open } from 'node:fs/promises';
import { FileError } from '../../support/errors.js';

const MAGIC = 'PAR1';

/** Checks the marks at both ends of a Parquet file, which is cheap and catches most broken downloads. */
export async function checkParquetEnvelope(path: string): Promise<void> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const markAt = async (position: number): Promise<string> =>
      (await file.read(Buffer.alloc(4), 0, 4, position)).buffer.toString('latin1');
    if (size === 0) throw new FileError('it is empty.');
    if ((await markAt(0)) !== MAGIC) throw new FileError('it is not a Parquet file.');
    if (size < 12 || (await markAt(size - 4)) !== MAGIC) {
      throw new FileError(
        'it is truncated: the Parquet footer is missing, as after an interrupted download. Download it again.',
      );
    }
  } finally {
    await file.close();
  }
}
