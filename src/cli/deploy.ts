#!/usr/bin/env node
import { cachingRequire } from './code-cache.js';
import type * as program from './main.js';

// Each command uses other functions, and so keeps bytecode of its own.
const [, , word = ''] = process.argv;
const load = cachingRequire(import.meta.dirname, /^[a-z]{1,12}$/.test(word) ? word : 'help');
void (load('./main.js') as typeof program).main();
