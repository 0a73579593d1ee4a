import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

// Compiling Slipway's JavaScript takes longer than many of its commands, so V8's bytecode is kept between runs. It is
// kept beside the scripts and nowhere else: whoever can change it there could change the scripts too.

/** A `require` for one folder of CommonJS files in ASCII. Runs with the same `key` share what the first of them compiled. */
export function cachingRequire(folder: string, key: string): (id: string) => unknown {
  const caches = path.join(folder, 'cache', `${key}-${process.version}-${process.arch}`);
  const requireOther = createRequire(path.join(folder, 'main.js'));
  const modules = new Map<string, { exports: unknown }>();
  const uncached = new Map<string, Script>();

  // Functions are compiled as they are first called, and a run that fails may have called few.
  process.once('exit', (code) => code === 0 && writeCaches(caches, uncached));

  return function load(id) {
    if (!id.startsWith('./')) return requireOther(id) as unknown;
    if (!modules.has(id)) {
      const module = { exports: {} };
      modules.set(id, module);
      const filename = path.join(folder, id);
      const cachedData = readCache(path.join(caches, id));
      const source = `(function (module, require, __dirname) {${fs.readFileSync(filename, 'latin1')}\n})`;
      const script = new Script(source, { filename, ...(cachedData && { cachedData }) });
      if (!cachedData || script.cachedDataRejected) uncached.set(id, script);
      (script.runInThisContext() as (...scope: unknown[]) => void)(module, load, folder);
    }
    return modules.get(id)!.exports;
  };
}

/** V8 runs damaged bytecode unchecked, so a file begins with a checksum. That also tells one that is half written. */
function readCache(file: string): Buffer | undefined {
  try {
    const content = fs.readFileSync(file);
    const bytecode = content.subarray(8);
    return bytecode.length > 0 && content.readBigUInt64LE() === BigInt(crc32(bytecode)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function writeCaches(folder: string, scripts: Map<string, Script>): void {
  try {
    for (const [id, script] of scripts) {
      fs.mkdirSync(folder, { recursive: true });
      const [checksum, bytecode] = [Buffer.alloc(8), script.createCachedData()];
      checksum.writeBigUInt64LE(BigInt(crc32(bytecode)));
      fs.writeFileSync(path.join(folder, id), Buffer.concat([checksum, bytecode]));
    }
  } catch {
    // Where Slipway is installed read-only, every run compiles.
  }
}
