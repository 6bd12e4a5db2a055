// Every result as a file, with a README for someone who has only the folder.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Db } from 'mongodb';
import type { Answer } from '../../answers/merge.js';
import { allResults, query } from '../../answers/query.js';
import type { Context } from '../../config/context.js';
import { coveringAllServices } from '../../config/settings.js';
import { formatOfFile, type ExportOptions } from '../../export/export.js';
import { adviceOnNoMonths } from '../../plan/other-services.js';
import { COUNTED, oversOf } from '../../results/result.js';
import { resultFor } from '../../services/index.js';
import { findLoads } from '../../store/catalog/loads.js';
import { writeAtomically } from '../../support/atomic-file.js';
import { UsageError } from '../../support/errors.js';
import { plural } from '../../support/format.js';
import { describeMonths } from '../../tlc/months.js';
import { flatAsFile, specsOf } from './flat-file.js';
import { flatAnswer, type FlatAnswer } from './flat.js';

export interface ResultFile {
  path: string;
  result: string;
  rows: number;
  bytes: number;
}

const HEADING = '# Results from taxi-etl\n';
const INTRODUCTION = `
Made from the trip records of the New York City Taxi and Limousine Commission (TLC). Times are New York's wall clock, even
where CSV ends them in Z. Money is in US dollars. PU is the pickup, and DO the drop-off. An empty value is unknown, not zero.
`;
const TYPE_WORDS = { string: 'text', int: 'integer', double: 'number', date: 'time', bool: 'true or false' };

/** A saved question's title, or a column of a user's file, must not become markup. */
const plain = (text: string): string => text.replace(/\s+/g, ' ').replace(/[\\`*[\]<>&#~]|\b_|_\b/g, '\\$&');

function describeFile(name: string, answer: Answer, flat: FlatAnswer): string {
  const columns = specsOf(flat, answer).map((spec) => `${plain(spec.name)} (${TYPE_WORDS[spec.type]})`);
  if (flat.shareColumns.length > 0) columns.push("percent_PU and a zone's id (its share of the hour's pickups)");
  return `
## ${name}

${plain(answer.result.question)}

- ${plural(flat.count, 'row')}, of ${COUNTED[oversOf(answer.result).join()]}
- Months: ${describeMonths(answer.months)}
- Columns: ${columns.join(', ')}
`;
}

/** Each result would repeat what there is to say of the months. One for services that are not loaded is no news. */
function warningOnce(context: Context): Context {
  const said = new Set<string>();
  const warn = (text: string): void => {
    if (!said.has(text) && !text.startsWith('No month is loaded')) context.log.warn(text);
    said.add(text);
  };
  return { ...context, log: { ...context.log, warn } };
}

/** Yields each file when it is complete. The README comes last. */
export async function* exportResults(
  context: Context,
  db: Db | undefined,
  { out, format = 'parquet', months }: ExportOptions,
): AsyncGenerator<ResultFile> {
  if (formatOfFile(out))
    throw new UsageError('--results writes a folder, so name one. For one result, use `query NAME --out FILE`.');
  const readme = join(out, 'README.md');
  if (!(await readFile(readme, 'utf8').catch(() => HEADING)).startsWith(HEADING))
    throw new UsageError(`${readme} is not from an export, and would be replaced. Choose another --out.`);

  const { service: services } = coveringAllServices(context.settings);
  const loads = await findLoads(db, services, months);
  const asking = warningOnce(context);
  const sections: string[] = [];
  for (const result of await allResults(db)) {
    context.signal.throwIfAborted();
    if (!loads.some(({ service }) => resultFor(service, result))) continue;
    const answer = await query(asking, db, result, months, { top: result.limitsItself ? undefined : Infinity });
    if (answer.months.length === 0) continue;
    const flat = await flatAnswer(answer);
    const name = `${result.name}.${format}`;
    const path = join(out, name);
    const bytes = await writeAtomically(path, flatAsFile(flat, answer, format));
    sections.push(describeFile(name, answer, flat));
    yield { path, result: result.name, rows: flat.count, bytes };
  }
  if (sections.length > 0) await writeAtomically(readme, [HEADING, INTRODUCTION, ...sections]);
  else
    context.log.warn(
      `Nothing was exported. No month is loaded in this range. ${await adviceOnNoMonths(db, services, months)}`,
    );
}
