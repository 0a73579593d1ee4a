import { id, toBeHex, ZeroAddress } from 'ethers';
import type { ChainView } from '../chain/types.js';
import { addressIn, hasFunction, ownable } from './access.js';
import { method } from './method.js';

// OpenZeppelin's proxies, 4.x and 5.x. Their ERC-1967 slots are the truth about them.

export type ProxyKind = 'uups' | 'transparent' | 'beacon';

export interface ProxyState {
  kind: ProxyKind;
  implementation: string;
  /** Who is asked to upgrade it: itself, its ProxyAdmin or other admin, or its beacon. */
  upgrader: string;
}

export const PROXY_SLOTS = new Map(
  (['implementation', 'admin', 'beacon'] as const).map((name) => [name, BigInt(id(`eip1967.proxy.${name}`)) - 1n]),
);

const calls = {
  implementation: method<string>('function implementation() view returns (address)'),
  version: method<string>('function UPGRADE_INTERFACE_VERSION() view returns (string)'),
  upgradeTo: method('function upgradeTo(address implementation)'),
  upgradeToAndCall: method('function upgradeToAndCall(address implementation, bytes data) payable'),
  upgrade: method('function upgrade(address proxy, address implementation)'),
  upgradeAndCall: method('function upgradeAndCall(address proxy, address implementation, bytes data) payable'),
};

/** Only 4.x has it: in 5.x a proxy's admin is immutable. */
export const changeAdmin = method('function changeAdmin(address newAdmin)');

export const changeProxyAdmin = method('function changeProxyAdmin(address proxy, address newAdmin)');

/** Whether the contract at an address is a ProxyAdmin of 4.x, which proxies can share. */
export async function canBeShared(view: ChainView, address: string): Promise<boolean> {
  return hasFunction(await view.code(address), changeProxyAdmin);
}

/** The beacon of a beacon proxy, or the address itself if it is a beacon. Nothing, if it is neither. */
export async function beaconAt(
  view: ChainView,
  address: string,
): Promise<{ address: string; implementation: string } | undefined> {
  const state = await readProxy(view, address);
  if (state)
    return state.kind === 'beacon' ? { address: state.upgrader, implementation: state.implementation } : undefined;
  const implementation = await calls.implementation.read(view, address);
  return implementation === undefined ? undefined : { address, implementation };
}

/** Nothing, if the address is no such proxy. */
export async function readProxy(view: ChainView, address: string): Promise<ProxyState | undefined> {
  const read = async (slot: bigint) => {
    const found = addressIn(await view.storage(address, toBeHex(slot, 32)));
    return found === ZeroAddress ? undefined : found;
  };
  const [implementation, admin, beacon] = await Promise.all([...PROXY_SLOTS.values()].map(read));
  if (implementation) return { kind: admin ? 'transparent' : 'uups', implementation, upgrader: admin ?? address };
  const shared = beacon && (await calls.implementation.read(view, beacon));
  return beacon && shared ? { kind: 'beacon', implementation: shared, upgrader: beacon } : undefined;
}

/**
 * A proxy such as Aave's keeps its admin in its code, so its slots are those of a UUPS proxy. But a UUPS proxy has no
 * upgrade function of its own.
 */
export async function isProtocolProxy(view: ChainView, address: string, { kind }: ProxyState): Promise<boolean> {
  const code = kind === 'uups' ? await view.code(address) : '';
  return hasFunction(code, calls.upgradeTo) || hasFunction(code, calls.upgradeToAndCall);
}

/** The calls that upgrade a proxy and then run `data` on it: one, except for a beacon, which knows no such call. */
export async function upgradeCalls(
  view: ChainView,
  proxy: ProxyState & { address: string },
  { implementation, data }: { implementation: string; data: string },
): Promise<{ from?: string | undefined; to: string; data: string }[]> {
  const { kind, address, upgrader } = proxy;
  const [version, owner] = await Promise.all([calls.version.read(view, upgrader), ownable.owner.read(view, upgrader)]);
  if (kind === 'beacon') {
    const upgrade = { from: owner, to: upgrader, data: calls.upgradeTo.encode(implementation) };
    return data === '0x' ? [upgrade] : [upgrade, { from: owner, to: address, data }];
  }
  // 5.x has only the form with a call. In 4.x, which has no version, that form makes the call even if it is empty.
  const withCall = data !== '0x' || version !== undefined;
  if (kind === 'transparent' && owner !== undefined) {
    const args = [address, implementation];
    return [
      { to: upgrader, data: withCall ? calls.upgradeAndCall.encode(...args, data) : calls.upgrade.encode(...args) },
    ];
  }
  const direct = withCall
    ? calls.upgradeToAndCall.encode(implementation, data)
    : calls.upgradeTo.encode(implementation);
  return [{ from: kind === 'transparent' ? upgrader : undefined, to: address, data: direct }];
}
