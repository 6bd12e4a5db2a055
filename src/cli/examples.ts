import type { Command } from 'commander';

/** Each command's arguments in its most common uses. */
export const EXAMPLES: Partial<Record<string, string[]>> = {
  run: ['--start 2024-01', '--service all --results-only'],
  daemon: ['--schedule "0 5 * * *"'],
  backfill: ['2024', '2019-02.. --service fhvhv --results-only --dry-run'],
  load: ['yellow_tripdata_2024-01.parquet', 'trips.csv --service green --months 2024-01'],
  status: ['--service yellow --json'],
  query: ['routes --from JFK --to Manhattan --top 5', 'monthly_totals --company Uber --months 2024 --format csv'],
  ask: [
    '--by weekday --show avg_tip_amount --where payment_type=1',
    '--from JFK --to Midtown --by hour_of_day --show median_minutes --over plausible',
  ],
  save: ['card_tips --by weekday --show avg_tip_amount --where payment_type=1'],
  forget: ['card_tips'],
  shell: ['', `--quiet --eval "taxi.count('2024', { plausible: true })"`],
  verify: ['2024-01'],
  drop: ['2023 --trips-only'],
  sample: ['--size 50000 --months 2024'],
  estimate: ['routes --compare', '--by PULocationID,hour_of_day'],
  train: ['--months 2023..2024'],
  predict: ['--from JFK --to "Times Sq" --at "2024-01-15 08:30"'],
  report: ['--months 2024 --out rides.html'],
  export: ['--months 2024 --format csv --out trips'],
  config: ['--json'],
  db: ['uri'],
};

export function addExamples(program: Command): void {
  for (const command of program.commands) {
    const lines = (EXAMPLES[command.name()] ?? []).map((words) => `  taxi-etl ${command.name()} ${words}`.trimEnd());
    if (lines.length > 0)
      command.addHelpText('after', ['', lines.length > 1 ? 'Examples:' : 'Example:', ...lines].join('\n'));
  }
}
