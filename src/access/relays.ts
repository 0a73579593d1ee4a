import { dataSlice, id, type ParamType } from 'ethers';
import { uniqueBy } from '../base/group.js';
import type { AbiValue } from '../manifest/convert.js';
import { methodsOf } from '../model/abi.js';
import { addressIn } from '../model/access.js';
import { method, type Method } from '../model/method.js';
import { nameOf } from '../model/names.js';
import { changeAdmin, readProxy } from '../model/proxy.js';
import type { Bench } from './bench.js';
import { abiAt, examine } from './examine.js';
import { dispatchedBy, madeUp } from './functions.js';
import { guardOf, type Caller } from './guard.js';
import type { Shortfall } from './members.js';
import type { Call } from './trial.js';

// How a contract of no route is made to make a call: by trying its functions, and watching what it calls.

export interface Relayers extends Shortfall {
  callers: Caller[];
  /** It makes the call on request, as a ProxyAdmin or a wallet does. */
  relays: boolean;
  isProxyAdmin: boolean;
}

const proxyAdmin = {
  upgrade: method('function upgrade(address proxy, address implementation)'),
  upgradeAndCall: method('function upgradeAndCall(address proxy, address implementation, bytes data)'),
  changeProxyAdmin: method('function changeProxyAdmin(address proxy, address admin)'),
};

/** Looked for in code whose ABI is not known. */
const COMMON_RELAYS = [
  'execute(address,bytes)',
  'execute(address,uint256,bytes)',
  'exec(address,bytes)',
  'execTransactionFromModule(address,uint256,bytes,uint8)',
].map((signature) => method(`function ${signature}`));

export function relayersOf(bench: Bench, address: string, call: Call): Promise<Relayers> {
  return bench.once(['relayers', address, call.to, call.data], async () => {
    const makesIt = ({ trial }: Caller) =>
      trial?.acts.some(
        (act) => act.kind === 'call' && act.at === address && act.to === call.to && isLike(act.selector, call.data),
      );
    const requests = await requestsFor(bench, address, call);
    const asked = await Promise.all(
      requests.map((data) => guardOf(bench, { function: '', calls: [{ to: address, data }], spare: [] })),
    );
    const relays = asked.some(({ callers }) => callers.some(makesIt));
    const isProxyAdmin =
      hasOnlyProxyAdminFunctions(await selectorsOf(bench, address)) && (relays || asked.some(({ closed }) => closed));
    const own = isProxyAdmin ? [] : (await examine(bench, address)).map(({ guard }) => guard);
    const leading = [...asked, ...own].filter(({ callers }) => callers.some(makesIt));
    const callers = leading.flatMap((guard) => guard.callers.filter(makesIt));
    const isOpen = asked.some(({ open }, index) => open && requests[index]!.includes(call.data.slice(2)));
    return {
      relays: isProxyAdmin || (relays && !isOpen),
      isProxyAdmin,
      callers: uniqueBy(callers, (it) => it.address),
      doubts: [
        ...leading.flatMap(({ doubts }) => doubts),
        ...(isOpen ? [`anybody may be able to have ${nameOf(bench.world, address)} make the call`] : []),
      ],
      diagnostics: leading.flatMap(({ diagnostics }) => diagnostics),
    };
  });
}

const UPGRADES = ['0x3659cfe6', '0x4f1ef286'];

/** `upgradeTo` and `upgradeToAndCall` are one power. */
function isLike(selector: string, data: string): boolean {
  return selector === data.slice(0, 10) || (UPGRADES.includes(selector) && UPGRADES.includes(data.slice(0, 10)));
}

async function selectorsOf({ world: { view } }: Bench, address: string): Promise<string[]> {
  return dispatchedBy(await view.code((await readProxy(view, address))?.implementation ?? address));
}

/** OpenZeppelin's ProxyAdmin, of any version. */
export function hasOnlyProxyAdminFunctions(selectors: string[]): boolean {
  const others =
    'owner() isOwner() renounceOwnership() transferOwnership(address) UPGRADE_INTERFACE_VERSION() getProxyAdmin(address) getProxyImplementation(address)';
  const own = [
    ...Object.values(proxyAdmin).map(({ fragment }) => fragment.selector),
    ...others.split(' ').map((it) => id(it).slice(0, 10)),
  ];
  return selectors.includes(proxyAdmin.upgradeAndCall.fragment.selector) && selectors.every((it) => own.includes(it));
}

/** Calldata that may have the contract make the call. */
async function requestsFor(bench: Bench, address: string, { to, data }: Call): Promise<string[]> {
  const [artifact, selectors] = [abiAt(bench, address), await selectorsOf(bench, address)];
  const has = ({ fragment }: Method) => selectors.includes(fragment.selector);
  const takesCalls = ({ fragment }: Method) =>
    !fragment.constant &&
    /\baddress\b/.test(fragment.format()) &&
    /\bbytes\b/.test(fragment.format()) &&
    !/^(upgrade|safe|on[A-Z]|permit|init)/.test(fragment.name);
  const filled = (type: ParamType): AbiValue => {
    if (type.isArray() && type.arrayLength < 0) return [filled(type.arrayChildren)];
    if (type.isTuple()) return type.components.map(filled);
    return type.type === 'bytes' ? data : madeUp(type, 0n, to);
  };
  const relays = [...(artifact ? methodsOf(artifact).filter(takesCalls) : []), ...COMMON_RELAYS.filter(has)];
  const requests = relays
    .filter((it) => !/\[\d{3,}\]/.test(it.fragment.format()))
    .map((it) => it.encode(...it.fragment.inputs.map(filled)));

  const first = data.length >= 74 ? addressIn(dataSlice(data, 4, 36)) : to;
  if (UPGRADES.includes(data.slice(0, 10))) {
    if (has(proxyAdmin.upgrade)) requests.push(proxyAdmin.upgrade.encode(to, first));
    if (has(proxyAdmin.upgradeAndCall)) requests.push(proxyAdmin.upgradeAndCall.encode(to, first, '0x'));
  } else if (data.startsWith(changeAdmin.fragment.selector) && has(proxyAdmin.changeProxyAdmin))
    requests.push(proxyAdmin.changeProxyAdmin.encode(to, first));
  return [...new Set(requests)];
}
