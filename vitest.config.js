import { defineConfig } from 'vitest/config';
import { SKIP_WASM_OPTIMISER } from './test/support/cli.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/seed.ts',
    // Most tests wait on a child process and on mongod, so two at a time pays even on two cores.
    maxWorkers: 2,
    execArgv: [SKIP_WASM_OPTIMISER],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
