import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Each folder of src, with the folders it may import from.
const BASE = ['tlc', 'support'];
const STAGES = [...BASE, 'config', 'extract', 'transform', 'results', 'services', 'store', 'state', 'plan', 'runs'];
const MAY_IMPORT = {
  tlc: [],
  support: [],
  transform: BASE,
  services: [...BASE, 'transform', 'results'],
  config: [...BASE, 'transform', 'services'],
  state: BASE,
  extract: [...BASE, 'config', 'state', 'services'],
  results: [...BASE, 'transform'],
  store: [...BASE, 'config', 'transform', 'results', 'services'],
  plan: [...BASE, 'config', 'results', 'services', 'store'],
  runs: [...BASE, 'config', 'services', 'store', 'state', 'plan'],
  answers: STAGES,
  analysis: [...STAGES, 'answers'],
  export: [...STAGES, 'answers', 'pipeline'],
  report: [...STAGES, 'answers', 'analysis'],
  pipeline: STAGES,
  questions: [...STAGES, 'answers', 'pipeline'],
  api: [...STAGES, 'answers', 'pipeline', 'questions'],
  shell: [...STAGES, 'pipeline'],
  daemon: [...STAGES, 'answers', 'pipeline'],
};

// The fare models and the report's cards are about particular services.
const KNOW_A_SCHEMA = ['services', 'analysis', 'report'];

const oneWayImports = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const forbidden = [...Object.keys(MAY_IMPORT), 'cli'].filter((other) => other !== folder && !allowed.includes(other));
  // The public types import nothing, so any folder may build on them.
  const pattern = { regex: `^(\\.\\./)+(?!api/types)(${forbidden.join('|')})/`, message: 'Imports point one way.' };
  const ofOneSchema = { regex: 'services/(taxi|for-hire|shared)/', message: 'An engine is handed its schema.' };
  const patterns = KNOW_A_SCHEMA.includes(folder) ? [pattern] : [pattern, ofOneSchema];
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default defineConfig(
  { ignores: ['dist', 'state', '.cache'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts', 'scripts/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  oneWayImports,
);
