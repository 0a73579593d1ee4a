import { concat, getCreate2Address, getCreateAddress, keccak256, Signature, Transaction } from 'ethers';
import type { Place } from '../../base/errors.js';
import type { Action } from '../../model/action.js';
import { showEther } from '../../model/names.js';
import { Obstacle } from '../../model/reads.js';
import type { World } from '../../model/world.js';

// The deterministic deployment proxy, which most chains have at this address. Its calldata is a salt, then creation
// code. It is installed by one transaction with a made-up signature, which therefore nobody can vary.
const CREATE2_FACTORY = '0x4e59b44847b379578588920cA78FbF26c0B4956C';
const INSTALLATION = {
  type: 0,
  gasPrice: 100_000_000_000n,
  gasLimit: 100_000n,
  data:
    '0x604580600e600039806000f350fe7fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffe0' +
    '3601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3',
};
const MADE_UP = `0x${'22'.repeat(32)}`;

function create2Factory(world: World): string {
  return world.project.manifest.network.create2Factory ?? CREATE2_FACTORY;
}

export function create2(world: World, salt: string, code: string): { address: string; to: string; data: string } {
  const to = create2Factory(world);
  return { address: getCreate2Address(to, salt, keccak256(code)), to, data: salt + code.slice(2) };
}

/**
 * CREATE3 on that same factory. It creates a launcher whose code names `sender`; the launcher runs the creation code
 * that `sender` gives it, and refuses everyone else. The contract is the launcher's first creation, so its address
 * follows from the salt and the sender alone.
 */
export function create3(world: World, salt: string, sender: string) {
  const runtime = concat([
    '0x3373', // CALLER PUSH20
    sender,
    '0x14602557', // EQ PUSH1 run JUMPI
    '0x5b3d6000803e3d6000fd', // fail: revert with the return data, if any
    '0xfe',
    '0x5b3660008037', // run: copy the calldata to memory
    '0x36600034f0', // CREATE it, with the value sent
    '0x15601a5700', // ISZERO PUSH1 fail JUMPI STOP
  ]);
  // The constructor returns the 0x35 bytes that follow its own 0x0b.
  const launcher = create2(world, salt, concat(['0x603580600b6000396000f3', runtime]));
  return { launcher, address: getCreateAddress({ from: launcher.address, nonce: 1 }) };
}

/** The next thing to do to get the factory onto this chain; nothing, if it is there. */
export async function installFactory(world: World, payer: string, place: Place): Promise<Action | undefined> {
  const factory = create2Factory(world);
  if ((await world.view.code(factory)) !== '0x') return undefined;
  const signature = Signature.from({ r: MADE_UP, s: MADE_UP, v: 27 });
  const transaction = Transaction.from({ ...INSTALLATION, signature });
  const from = transaction.from!;
  if (factory !== CREATE2_FACTORY || (await world.nonce(from)) > 0) {
    throw new Obstacle('factory-missing', `there is no CREATE2 factory at ${factory}, and it cannot be installed`, {
      place,
      hint: 'set create2Factory in the network to a factory of the same kind, or remove the salt',
    });
  }
  const subject = 'the CREATE2 factory';
  const value = INSTALLATION.gasPrice * INSTALLATION.gasLimit - (await world.view.balance(from));
  if (value > 0n) {
    const after = `${showEther(value)} to the installer of ${subject}`;
    return { verb: 'send', subject, after, from: payer, to: from, data: '0x', value, effects: [] };
  }
  return {
    verb: 'create',
    subject,
    from,
    to: undefined,
    data: INSTALLATION.data,
    value: 0n,
    presigned: transaction.serialized,
    creates: { name: subject, address: factory, artifact: undefined },
    effects: [],
  };
}
