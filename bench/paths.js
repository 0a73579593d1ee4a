import path from 'node:path';

export const inBench = (...parts) => path.join(import.meta.dirname, ...parts);
export const installed = (file) => inBench('node_modules', file);
export const CLI = inBench('../dist/bin/deploy.js');
