// EIP-2535 diamonds.
import { id, ZeroAddress } from 'ethers';
import type { ChainView } from '../chain/types.js';
import { decodeValues, method } from './method.js';

/** In the order of the standard's `FacetCutAction`. */
export const CUT_ACTIONS = ['add', 'replace', 'remove'] as const;

export interface Cut {
  action: (typeof CUT_ACTIONS)[number];
  /** Zero for a removal. */
  facet: string;
  selectors: string[];
}

export const diamondCut = method('function diamondCut((address,uint8,bytes4[])[] cuts, address init, bytes data)');
const loupe = method<[string, string[]][]>('function facets() view returns ((address,bytes4[])[])');
export const DIAMOND_CUT = id('DiamondCut((address,uint8,bytes4[])[],address,bytes)');

/**
 * The facet of each selector. A diamond may be born with no loupe, but it has to log every cut. Nothing, if it
 * has neither.
 */
export async function readFacets(
  view: ChainView,
  diamond: { address: string; fromBlock: number },
): Promise<Map<string, string> | undefined> {
  const listed = await loupe.read(view, diamond.address);
  if (listed) return new Map(listed.flatMap(([facet, selectors]) => selectors.map((selector) => [selector, facet])));
  const logs = await view.logs({ address: diamond.address, topics: [DIAMOND_CUT], fromBlock: diamond.fromBlock });
  const facets = new Map<string, string>();
  for (const { data } of logs) {
    const [cuts = []] = (decodeValues(diamondCut.fragment.inputs, data) ?? []) as [[string, bigint, string[]][]?];
    for (const [facet, action, selectors] of cuts) {
      for (const selector of selectors) {
        if (CUT_ACTIONS[Number(action)] === 'remove') facets.delete(selector);
        else facets.set(selector, facet);
      }
    }
  }
  return logs.length > 0 ? facets : undefined;
}

/** What turns `present` into `wanted`. Immutable functions, which the diamond itself holds, are left alone. */
export function cutsBetween(diamond: string, present: Map<string, string>, wanted: Map<string, string>): Cut[] {
  const cuts = new Map<string, Cut>();
  for (const selector of new Set([...wanted.keys(), ...present.keys()])) {
    const [before, facet = ZeroAddress] = [present.get(selector), wanted.get(selector)];
    if (before === diamond || before === facet) continue;
    const action = before === undefined ? 'add' : facet === ZeroAddress ? 'remove' : 'replace';
    const cut = cuts.get(action + facet) ?? { action, facet, selectors: [] };
    cuts.set(action + facet, { ...cut, selectors: [...cut.selectors, selector] });
  }
  return CUT_ACTIONS.flatMap((action) => [...cuts.values()].filter((cut) => cut.action === action));
}
