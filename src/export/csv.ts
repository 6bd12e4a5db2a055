import type { Chunk } from '../store/read/decode.js';
import { csvCells, toCsv } from '../support/csv.js';
import type { Column, ColumnSpec } from '../tlc/batch.js';
import { textWriter } from './as-text.js';
import { ID } from './columns.js';

function cellsOf(column: Column): (row: number) => string {
  if (column.type !== 'string') {
    const { values } = column;
    const write = textWriter(column.name === ID ? 'int' : column.type);
    return (row) => (Number.isNaN(values[row]) ? '' : write(values[row]));
  }
  const cellOf = csvCells();
  return (row) => cellOf(column.values[row]);
}

export async function* toCsvText(specs: readonly ColumnSpec[], chunks: AsyncIterable<Chunk>): AsyncGenerator<string> {
  yield toCsv([specs.map(({ name }) => name)]);
  for await (const { size, columns } of chunks) {
    const cells = columns.map(cellsOf);
    const lines = Array.from({ length: size }, (_, row) => cells.map((cell) => cell(row)).join(','));
    yield `${lines.join('\n')}\n`;
  }
}
