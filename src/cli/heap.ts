/** Bytes of resident memory that ordinary commands stay under. */
const LARGE = 300e6;

/**
 * V8 lets a heap grow to four times what is in use before it collects, which for a sheet of 10,000 rows is a gigabyte.
 * Once a command has grown large, it collects sooner.
 */
export function keepHeapSmall(): void {
  const timer = setInterval(() => {
    if (process.memoryUsage.rss() < LARGE) return;
    clearInterval(timer);
    const { setFlagsFromString } = process.getBuiltinModule('node:v8');
    setFlagsFromString('--heap-growing-percent=30');
    // Bytecode is good only under the flags that it was kept with, and it is kept at the exit.
    process.prependOnceListener('exit', () => setFlagsFromString('--heap-growing-percent=0'));
  }, 250).unref();
}
