import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

// Compiling Slipway's JavaScript takes longer than many of its commands, so V8's bytecode is kept between runs. It is
// kept beside the script and nowhere else: whoever can change it there could change the script too.

/** Runs a CommonJS file, and returns its exports. Runs with the same `key` share what the first of them compiled. */
export function requireCached<T>(filename: string, key: string): T {
  const folder = path.dirname(filename);
  const cache = path.join(folder, 'cache', `${key}-${process.version}-${process.arch}`);
  const cachedData = readCache(cache);
  const source = `(function (exports, require, module, __filename, __dirname) {${fs.readFileSync(filename, 'utf8')}\n})`;
  const script = new Script(source, { filename, ...(cachedData && { cachedData }) });

  if (!cachedData || script.cachedDataRejected) {
    // Functions are compiled as they are first called, and a run that fails may have called few.
    process.once('exit', (code) => code === 0 && writeCache(cache, script));
  }
  const module = { exports: {} };
  const run = script.runInThisContext() as (...scope: unknown[]) => void;
  run(module.exports, createRequire(filename), module, filename, folder);
  return module.exports as T;
}

/** V8 runs damaged bytecode unchecked, so the file begins with a checksum. */
function readCache(file: string): Buffer | undefined {
  try {
    const content = fs.readFileSync(file);
    const bytecode = content.subarray(8);
    return content.readBigUInt64LE() === BigInt(crc32(bytecode)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(file: string, script: Script): void {
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.accessSync(path.dirname(file), fs.constants.W_OK);
    const [checksum, bytecode] = [Buffer.alloc(8), script.createCachedData()];
    checksum.writeBigUInt64LE(BigInt(crc32(bytecode)));
    fs.writeFileSync(file, Buffer.concat([checksum, bytecode]));
  } catch {
    // Where Slipway is installed read-only, every run compiles.
  }
}
