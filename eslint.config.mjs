import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const DISCONTINUED = [
  'jaeger-client*',
  '@opentelemetry/exporter-jaeger',
  '@opentelemetry/propagator-jaeger',
  '@opentelemetry/shim-opentracing',
  '@opentelemetry/sdk-trace-base',
];

/** Imports run one way: bridge/ to exporters/ to src/. */
function layer(folder, above) {
  const patterns = [
    {
      regex: `^(${DISCONTINUED.join('|').replace('*', '.*')})`,
      message: 'SDK 3 applications cannot install it.',
    },
    ...above.map((name) => ({
      regex: `^(\\.\\./)+${name}(/|$)`,
      message: `${folder}/ may not import ${name}/.`,
    })),
  ];
  return { files: [`${folder}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default [
  { ignores: ['dist', '.cache', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ['**/*.ts'] })),
  {
    files: ['{src,exporters,bridge}/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      // Only these are loaded on demand, so `require` cannot get round the import rule.
      '@typescript-eslint/no-require-imports': [
        'error',
        { allow: ['^node:', '^@opentelemetry/(core|resources|sdk-trace|context-async-hooks)$'] },
      ],
    },
  },
  layer('src', ['exporters', 'bridge']),
  layer('exporters', ['bridge']),
  layer('bridge', []),
];
