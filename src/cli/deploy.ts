#!/usr/bin/env node
import { cachingRequire } from './code-cache.js';
import type * as program from './main.js';

declare const SLIPWAY_BUILD: string;

const [, , command = ''] = process.argv;
const load = cachingRequire(import.meta.dirname, `${SLIPWAY_BUILD}-${/^[a-z]{1,12}$/.test(command) ? command : ''}`);
void (load('./main.js') as typeof program).main();
