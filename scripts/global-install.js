// `npm install -g GIT_URL` builds the package by running `npm install` in a temporary clone, and that inner run
// inherits `-g`. So it leaves the clone without a compiler. It also deletes the folder that the outer run is
// unpacking the dependencies into, and puts a link to the clone in its place.
import { execSync } from 'node:child_process';
import { copyFileSync, existsSync, lstatSync, mkdirSync, realpathSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const MANIFESTS = ['package.json', 'package-lock.json'];
const { npm_package_name: name, _PACOTE_NO_PREPARE_: preparingClone } = process.env;

function installLocally(folder, flags) {
  const command = `npm ci --global=false --location=project --prefix . --ignore-scripts --no-audit --no-fund ${flags}`;
  execSync(command, { cwd: folder, stdio: 'inherit' });
}

/** The outer run may still be writing what is left of `node_modules`. Node looks in `dist/node_modules` first. */
function restorePackageFolder() {
  const installed = join(execSync('npm root --global', { encoding: 'utf8' }).trim(), name);
  const isLink = lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink();
  if (!isLink || realpathSync(installed) !== realpathSync('.')) return;
  const dist = join(installed, 'dist');
  unlinkSync(installed);
  mkdirSync(dist, { recursive: true });
  for (const file of MANIFESTS) copyFileSync(file, join(dist, file));
  installLocally(dist, '--omit=dev');
  for (const file of MANIFESTS) rmSync(join(dist, file));
}

export function prepareGlobalInstall() {
  if (preparingClone) restorePackageFolder();
  if (!existsSync('node_modules/typescript')) installLocally('.', '--include=dev');
}
