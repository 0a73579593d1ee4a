import { FunctionFragment, type JsonFragment, type JsonFragmentType } from 'ethers';
import { Document, Scalar } from 'yaml';
import { reachable } from '../../artifacts/imports.js';
import type { Artifact } from '../../artifacts/types.js';
import { startOf } from '../../base/errors.js';
import { BLANK } from '../../manifest/blanks.js';
import { nameError } from '../../manifest/names.js';

const OWNER = /^(initial|default)?(owner|admin|deployer)$/;
const INITIALIZER = /^initiali[sz]e$/;

export interface Draft {
  /** The `contracts` section. */
  text: string;
  contracts: string[];
  /** `vault.token`, with the reference that it was given. */
  wired: { argument: string; value: string }[];
  blanks: { argument: string; type: string }[];
}

interface Entry {
  name: string;
  artifact: Artifact;
  /** The entries whose address its creation needs. */
  needs: Set<Entry>;
}

/** An entry for each contract, with the arguments of its constructor and of its initializer. */
export function draftContracts(found: { artifact: Artifact; spelling: string }[]): Draft {
  const taken = new Set<string>();
  const entries = found.map((each) => ({
    ...each,
    name: freeName(each.artifact.name, taken),
    needs: new Set<Entry>(),
  }));
  const draft: Draft = { text: '', contracts: entries.map(({ name }) => name), wired: [], blanks: [] };

  const blank = (argument: string, type: string) => {
    draft.blanks.push({ argument, type });
    return noted(BLANK, type);
  };
  const guess = (argument: string, value: string, evidence: string) => {
    draft.wired.push({ argument, value });
    return noted(value, `guessed from its ${evidence}`);
  };
  const fields = (entry: Entry, within: string, inputs: readonly JsonFragmentType[]): unknown => {
    const values = inputs.map((input, index) => {
      const argument = `${within}.${input.name || index + 1}`;
      if (input.type === 'tuple') return fields(entry, argument, input.components ?? []);
      const found = input.type === 'address' ? wire(entry, input, entries) : undefined;
      return found ? guess(argument, found.value, found.evidence) : blank(argument, typeOf(input));
    });
    return inputs.every(({ name }) => name) ? new Map(inputs.map(({ name }, index) => [name, values[index]])) : values;
  };

  const contracts = entries.map((entry) => {
    const { name, artifact, spelling } = entry;
    const args = (inputs: readonly JsonFragmentType[] = []) =>
      inputs.length > 0 ? fields(entry, name, inputs) : undefined;
    const functions = artifact.abi.filter(({ type }) => type === 'function');
    const constructor = artifact.abi.find(({ type }) => type === 'constructor');
    const [initializer, ...overloads] = functions.filter(({ name = '' }) => INITIALIZER.test(name));
    const uups = functions.some(({ name }) => name === 'proxiableUUID');
    // Created bare, a contract with an initializer would belong to whoever called that first.
    const proxy = () => ({
      kind: uups ? 'uups' : guess(`${name}.proxy.kind`, 'transparent', 'initializer; remove proxy, if it needs none'),
      init: initializer && {
        call:
          overloads.length > 0 ? guess(`${name}.proxy.init`, signatureOf(initializer), 'overloads') : initializer.name,
        args: args(initializer.inputs),
      },
    });
    const payable = constructor?.stateMutability === 'payable';
    const body = {
      artifact: payable ? noted(spelling, 'payable: add value, if it needs ether') : spelling,
      args: args(constructor?.inputs),
      proxy: uups || initializer ? proxy() : undefined,
    };
    return [name, body] as const;
  });
  return { ...draft, text: new Document({ contracts: new Map(contracts) }).toString({ lineWidth: 0 }) };
}

function wire(entry: Entry, input: JsonFragmentType, entries: Entry[]) {
  const name = (input.name ?? '')
    .replaceAll('_', '')
    .toLowerCase()
    .replace(/addr(ess)?$/, '');
  const type = /^contract (\w+)$/.exec(input.internalType ?? '')?.[1];
  const only = (fits: (contract: string) => boolean) => {
    const matches = entries.filter((other) => fits(other.artifact.name));
    return matches.length === 1 && matches[0] !== entry ? matches[0] : undefined;
  };
  const byType = only((contract) => contract === type) ?? only((contract) => `I${contract}` === type);
  const target = byType ?? only((contract) => contract.toLowerCase() === name);
  if (!target) return !type && OWNER.test(name) ? { value: '$accounts.deployer', evidence: 'name' } : undefined;

  const closesCycle = reachable([target], ({ needs }) => needs).includes(entry);
  if (!closesCycle) entry.needs.add(target);
  return { value: `$${closesCycle ? 'predicted.' : ''}${target.name}`, evidence: byType ? 'type' : 'name' };
}

function signatureOf(fragment: JsonFragment): string {
  return FunctionFragment.from(fragment).format();
}

function typeOf({ type = '', internalType = type, components }: JsonFragmentType): string {
  const fields = components ? ` of {${components.map(({ name }) => name).join(', ')}}` : '';
  return (internalType === type ? type : `${type} (${internalType})`) + fields;
}

/** `ERC20Vault` as `erc20Vault`, unless a manifest could not have that name. */
function freeName(contract: string, taken: Set<string>): string {
  const word = contract.replace(/\W/g, '_').replace(/^[A-Z\d]+(?=[A-Z][a-z])|^[A-Z\d]+/, (head) => head.toLowerCase());
  const base = nameError({ text: word, place: startOf() }, 'contract') ? `${word.slice(0, 40)}Contract` : word;
  let name = base;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}${copy}`;
  taken.add(name.toLowerCase());
  return name;
}

function noted(value: string, comment: string): Scalar {
  return Object.assign(new Scalar(value), { comment: ` ${comment}` });
}
