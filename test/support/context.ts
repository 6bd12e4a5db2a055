import { loadSettings } from '../../src/config/settings.js';

/** What a command would be given in this world, for calls in the test's own process. */
export function contextOf(world, flags = {}) {
  const warnings: string[] = [];
  const ignore = () => {};
  return {
    settings: loadSettings({ state_dir: world.stateDir, base_url: world.cdn.url, ...flags }, {}),
    log: { error: ignore, warn: (line) => void warnings.push(line), info: ignore, debug: ignore },
    progress: { start: () => ({ update: ignore, finish: ignore }), print: ignore },
    signal: new AbortController().signal,
    warnings,
  };
}
