const argv = [process.execPath, 'empty.cjs'];

/** A bare Node: the least that any command written for it can take. */
export const node = {
  files: () => ({ 'empty.cjs': '' }),
  records: [],
  build: argv,
  help: () => ({ argv, prints: /^$/ }),
};
