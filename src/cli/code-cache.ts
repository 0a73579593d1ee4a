import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

// Compiling Slipway's JavaScript takes longer than many of its commands, so V8's bytecode is kept between runs. It is
// kept beside the scripts and nowhere else: whoever can change it there could change the scripts too.

interface Compiled {
  script: Script;
  /** The checksum of its source. */
  seed: number;
}

/** A `require` for one folder of CommonJS files in ASCII. Runs with the same `key` share what the first of them compiled. */
export function cachingRequire(folder: string, key: string): (id: string) => unknown {
  const caches = path.join(folder, 'cache', `${key}-${process.version}-${process.arch}`);
  const requireOther = createRequire(path.join(folder, 'main.js'));
  const modules = new Map<string, { exports: unknown }>();
  const uncached = new Map<string, Compiled>();

  // Functions are compiled as they are first called, and a run that fails may have called few.
  process.once('exit', (code) => code === 0 && writeCaches(caches, uncached));

  return function load(id) {
    if (!id.startsWith('./')) return requireOther(id) as unknown;
    if (!modules.has(id)) {
      const module = { exports: {} };
      modules.set(id, module);
      const filename = path.join(folder, id);
      const text = fs.readFileSync(filename);
      const seed = crc32(text);
      const cachedData = readCache(path.join(caches, id), seed);
      const source = `(function (module, require, __dirname) {${text.toString('latin1')}\n})`;
      const script = new Script(source, { filename, ...(cachedData && { cachedData }) });
      if (!cachedData || script.cachedDataRejected) uncached.set(id, { script, seed });
      (script.runInThisContext() as (...scope: unknown[]) => void)(module, load, folder);
    }
    return modules.get(id)!.exports;
  };
}

/** V8 would run damaged bytecode, or that of another source of the same length. So a file begins with a checksum of both. */
function readCache(file: string, seed: number): Buffer | undefined {
  try {
    const content = fs.readFileSync(file);
    const bytecode = content.subarray(8);
    return content.readBigUInt64LE() === BigInt(crc32(bytecode, seed)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function writeCaches(folder: string, scripts: Map<string, Compiled>): void {
  try {
    if (scripts.size > 0) fs.mkdirSync(folder, { recursive: true });
    for (const [id, { script, seed }] of scripts) {
      const [checksum, bytecode] = [Buffer.alloc(8), script.createCachedData()];
      checksum.writeBigUInt64LE(BigInt(crc32(bytecode, seed)));
      fs.writeFileSync(path.join(folder, id), Buffer.concat([checksum, bytecode]));
    }
  } catch {
    // Where Slipway is installed read-only, every run compiles.
  }
}
