import type { ChainInfo } from './types.js';

/** How many blocks make a transaction final. Nothing would mine a further one where only a transaction makes a block. */
export function confirmationsOn(
  { onDemand }: ChainInfo,
  configured: number | undefined,
  { noEmptyBlocks = false } = {},
): number {
  return onDemand ? 1 : (configured ?? (noEmptyBlocks ? 1 : 2));
}
