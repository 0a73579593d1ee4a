#!/usr/bin/env node
import path from 'node:path';
import { requireCached } from './code-cache.js';
import type * as program from './main.js';

// The build puts the rest of the command into one file beside this one.

declare const SLIPWAY_BUILD: string;

const [, , command = ''] = process.argv;
const file = path.join(import.meta.dirname, 'main.js');
void requireCached<typeof program>(file, `${SLIPWAY_BUILD}-${/^[a-z]{1,12}$/.test(command) ? command : ''}`).main();
