// Plain JavaScript, because `npm install` runs it before anything has been compiled.
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';

if (process.env.npm_config_global === 'true' || process.env.npm_config_location === 'global') {
  (await import('./global-install.js')).prepareGlobalInstall();
}

rmSync('dist', { recursive: true, force: true });
const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
// Types are checked by `npm run typecheck`; skipping them here makes every install and test run start sooner.
const { status } = spawnSync(process.execPath, [compiler, '--noCheck'], { stdio: 'inherit' });
if (status === 0) {
  copyFileSync('src/report/page.css', 'dist/report/page.css');
  chmodSync('dist/cli/main.js', 0o755);
}
process.exitCode = status ?? 1;
