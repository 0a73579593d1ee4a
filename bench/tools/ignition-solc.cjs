// Stands in for soljson.js. Hardhat loads that on every run to ask its version, which would be counted against
// Ignition, so the real one is loaded only to compile.
exports._solidity_version = exports._solidity_compile = true;

exports.cwrap = (name, returns, takes) => {
  if (name === 'solidity_version') return () => '0.8.28+commit.7893614a.Emscripten.clang';
  return (...args) => require('solc/soljson.js').cwrap(name, returns, takes)(...args);
};
