import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

// A folder may import only from the layers below its own. Files directly in src/ are open to all.
const LAYERS = [
  ['cli'],
  ['demo'],
  ['library'],
  ['server'],
  ['worker'],
  ['campaigns', 'audience'],
  ['targeting'],
  ['mail', 'db'],
  ['segments'],
];

const DRIVERS = ['better-sqlite3', 'pg', 'mysql2', 'drizzle-orm/*'];
const INPUT_AND_OUTPUT = ['node:fs', 'node:fs/*', 'node:net', 'node:http', 'node:child_process'];

const importRules = LAYERS.flatMap((layer, level) =>
  layer.map((folder) => {
    const barred = LAYERS.slice(0, level + 1)
      .flat()
      .filter((other) => other !== folder);
    const upwards = `^(\\.\\.\\x2f)+((${barred.join('|')})\\x2f|index\\.js$)`;
    const message = `Imports run one way: ${LAYERS.map((names) => names.join(', ')).join(' → ')}.`;
    const patterns = [{ regex: upwards, message }];
    if (folder !== 'db') patterns.push({ group: DRIVERS, message: 'Only db/ knows one database from another.' });
    if (folder === 'segments') patterns.push({ group: INPUT_AND_OUTPUT, message: 'Rules do no I/O.' });
    return {
      files: [`src/${folder}/**`],
      rules: {
        'no-restricted-imports': ['error', { patterns }],
        'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${upwards}/]`, message }],
      },
    };
  }),
);

export default defineConfig(
  { ignores: ['**/dist', '.bench', 'segmail-demo'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      // An async function without an await turns what it throws into a rejection, which callers rely on.
      '@typescript-eslint/require-await': 'off',
    },
  },
  importRules,
);
