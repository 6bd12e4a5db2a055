// The only module that reads with parquet-wasm. Wasm memory never shrinks, so only workers may import it.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { tableFromIPC, type Data, type DataType, type Field } from 'apache-arrow';
import { ParquetFile } from 'parquet-wasm';
import { FileError, messageOf } from '../../support/errors.js';

export interface RowRange {
  rowGroup: number;
  /** From the start of the row group. */
  offset: number;
  rows: number;
}

/** All that parquet-wasm asks of a Blob. `fs.openAsBlob` would copy each range several times. */
function blobOf(descriptor: number): Blob {
  const slice = (start: number, end: number): Pick<Blob, 'arrayBuffer'> => ({
    arrayBuffer(): Promise<ArrayBuffer> {
      const bytes = Buffer.allocUnsafeSlow(end - start);
      const whole = readSync(descriptor, bytes, 0, bytes.length, start) === bytes.length;
      return Promise.resolve(whole ? bytes.buffer : new ArrayBuffer(0));
    },
  });
  return { size: fstatSync(descriptor).size, slice } as Blob;
}

async function asFileError<T>(read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw new FileError(`its Parquet data is damaged (${messageOf(error)}). Download it again.`);
  }
}

function fieldsOf(file: ParquetFile): Field<DataType>[] {
  try {
    return tableFromIPC(file.schema().intoIPCStream()).schema.fields as Field<DataType>[];
  } catch (error) {
    throw new FileError(
      `it has a column of a type that cannot be read (${messageOf(error)}). Save it without that column.`,
    );
  }
}

export class ParquetReader {
  private constructor(
    private readonly descriptor: number,
    private readonly file: ParquetFile,
    readonly fields: Field<DataType>[],
  ) {}

  static async open(path: string): Promise<ParquetReader> {
    const descriptor = openSync(path, 'r');
    try {
      const file = await asFileError(() => ParquetFile.fromFile(blobOf(descriptor)));
      return new ParquetReader(descriptor, file, fieldsOf(file));
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
  }

  rowGroupSizes(): number[] {
    return this.file
      .metadata()
      .rowGroups()
      .map((group) => group.numRows());
  }

  /** One column at a time, because a read holds all that it asks for of the row group, which may be a whole month. */
  readColumn(name: string, { rowGroup, offset, rows }: RowRange): Promise<Data> {
    return asFileError(async () => {
      const table = await this.file.read({
        columns: [name],
        rowGroups: [rowGroup],
        offset,
        limit: rows,
        batchSize: rows,
      });
      const chunks = tableFromIPC(table.intoIPCStream()).getChild(name)?.data ?? [];
      if (chunks.length !== 1 || chunks[0].length !== rows) throw new Error(`column ${name} is short of rows`);
      return chunks[0] as Data;
    });
  }

  close(): void {
    this.file.free();
    closeSync(this.descriptor);
  }
}
