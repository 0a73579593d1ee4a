import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { stableJson } from '../../src/base/json.ts';

const require = createRequire(import.meta.url);

/**
 * Inputs that their own compilers were seen to turn into the published contracts, by the hash of version and input.
 * Any other input for those compilers is refused. Where `solc-<version>` is installed as an alias of that version of
 * `solc`, it compiles them instead.
 */
const REBUILT = new Set([
  'a7969dcaf5462e2f', // SafeProxy
  'a2535c278945c571', // SafeProxyFactory
  '66807b26053f73f8', // CompatibilityFallbackHandler
  '37f52907e0bf1192', // MultiSendCallOnly
  '3439d5e816fee0de', // SafeL2
  '8126a031a042d3b0', // TimelockController
  '755c841b8c7d1c5e', // TransparentUpgradeableProxy, with ProxyAdmin
  'c10f2c5a0c3718f8', // BeaconProxy
  '9df4e1424034193d', // UpgradeableBeacon
  'a46635c1f5e3232c', // ERC1967Proxy
]);

const outputs = new Map();

/** The creation code that a submission gives, in hex with the compiler's placeholders; nothing if it gives none. */
export function rebuild(version, input, identifier) {
  const [, unit, name] = /^(.*):(\w+)$/.exec(identifier) ?? [];
  const key = createHash('sha256')
    .update(stableJson([version, input]))
    .digest('hex')
    .slice(0, 16);
  const solc = compilerFor(version);
  if (!solc) return REBUILT.has(key) && input.sources[unit] ? published(version, unit, name) : undefined;
  if (!outputs.has(key)) {
    const settings = { ...input.settings, outputSelection: { '*': { '*': ['evm.bytecode.object'] } } };
    outputs.set(key, JSON.parse(solc.compile(JSON.stringify({ ...input, settings }))));
  }
  return outputs.get(key).contracts?.[unit]?.[name]?.evm.bytecode.object;
}

function compilerFor(version) {
  const [release] = version.split('+');
  for (const name of ['solc', `solc-${release}`]) {
    try {
      if (require(`${name}/package.json`).version === release && require(name).version().startsWith(`${version}.`))
        return require(name);
    } catch (cause) {
      if (cause.code !== 'MODULE_NOT_FOUND') throw cause;
    }
  }
}

function published(version, unit, name) {
  const artifact = version.startsWith('0.7.')
    ? require(`@safe-global/safe-smart-account/build/artifacts/${unit}/${name}.json`)
    : require(`@openzeppelin/contracts/build/contracts/${name}.json`);
  return artifact.sourceName === unit ? artifact.bytecode.slice(2) : undefined;
}
