import { CLI, inBench } from '../paths.js';
import { ACCOUNTS, accountsOf } from '../workloads.js';

const NAMES = ['deployer', 'second'];
const cli = (...args) => [process.execPath, CLI, ...args];

// Peers are `state`, not `calls`, so that a run with nothing to do has to read every one from the chain.
function contract({ id, parent, peer, sender }) {
  return [
    `  n${id}:`,
    '    artifact: Node',
    `    args: [${parent === undefined ? 'zero' : `$n${parent}`}, ${id}]`,
    ...(peer === undefined ? [] : [`    state: { peer: $n${peer} }`]),
    ...(sender === 0 ? [] : [`    from: $accounts.${NAMES[sender]}`]),
  ].join('\n');
}

function manifest(workload, pipeline) {
  const names = NAMES.slice(0, accountsOf(workload).length);
  return `version: 1
artifacts: [contracts]
accounts: [${names.join(', ')}]
solc: { package: solc, evmVersion: cancun, runs: 200, bytecodeHash: none }
networks:
  bench:
    url: $env.RPC_URL
    chainId: 31337
    confirmations: 1
    pipeline: ${pipeline}
    accounts: { ${names.map((name, index) => `${name}: { key: $env.KEY_${index} }`).join(', ')} }
contracts:
${workload.map(contract).join('\n')}
`;
}

export const slipway = (pipeline) => ({
  cli,
  env: {
    SLIPWAY_CACHE_DIR: inBench('work/slipway-cache'),
    ...Object.fromEntries(ACCOUNTS.map(({ key }, index) => [`KEY_${index}`, key])),
  },
  files: (workload) => ({ 'workload.yaml': manifest(workload, pipeline) }),
  records: ['deployments'],
  build: cli('validate', 'workload.yaml'),
  deploy: () => cli('apply', 'workload.yaml', '--network', 'bench', '--yes'),
  validate: (workload) => ({
    argv: cli('validate', 'workload.yaml'),
    prints: new RegExp(`\\b${workload.length.toLocaleString('en')} contracts`),
  }),
  help: () => ({ argv: cli('--help'), prints: /^Usage: deploy/m }),
});
