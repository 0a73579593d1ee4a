// A module of its own, so that the package is loaded only on use and keeps its named exports in the bundle.
export { networkNames } from '@openzeppelin/upgrades-core';
