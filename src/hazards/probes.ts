// What several rules ask of a contract: its getters, its first slots and its initialiser.
import { toBeHex, type ParamType } from 'ethers';
import type { Artifact } from '../artifacts/types.js';
import type { ChainView } from '../chain/types.js';
import { placeholder, type AbiValue } from '../manifest/convert.js';
import { functionNames, methodsNamed } from '../model/abi.js';
import { STRANGER } from '../model/attempt.js';
import type { Method } from '../model/method.js';
import type { Findings, Subject } from './evidence.js';

/** The name of a contract's first initialiser, as against those of later versions. */
export const FIRST_INITIALISER = /^init(iali[sz]e)?$/;

/** Code that is there for a proxy, a clone or a diamond to run. Its own storage is never set up. */
export function isLogicOnly({ subjects }: Pick<Findings, 'subjects'>, { contract, artifact }: Subject): boolean {
  const isFacet = () =>
    [...subjects.values()].some((it) => it.contract.diamond?.facets.some((facet) => facet.contract === contract.name));
  return !contract.proxy && (functionNames(artifact).some((name) => /^(_*init|setUp$|setup$)/.test(name)) || isFacet());
}

/** An argument for a trial call. It is not zero, which initialisers tend to refuse. */
export function plausible(type: ParamType): AbiValue {
  if (type.type === 'address') return STRANGER;
  return placeholder(type);
}

/** The functions that return something and take no arguments. */
export function gettersOf(artifact: Artifact): Method[] {
  return functionNames(artifact)
    .flatMap((name) => methodsNamed(artifact, name))
    .filter(({ fragment: { constant, inputs, outputs } }) => constant && inputs.length === 0 && outputs.length > 0);
}

/** What each getter of an address returns, by its name. */
export function readAddressGetters(view: ChainView, artifact: Artifact, at: string) {
  const getters = gettersOf(artifact).filter(({ fragment }) => fragment.outputs[0]?.type === 'address');
  return Promise.all(
    getters.map(async (getter) => ({ name: getter.fragment.name, value: await getter.read(view, at) })),
  );
}

/** The first 16 slots, where a variable that has no getter is looked for. */
export function readFirstSlots(view: ChainView, at: string): Promise<string[]> {
  return Promise.all(Array.from({ length: 16 }, (_, slot) => view.storage(at, toBeHex(slot, 32))));
}
