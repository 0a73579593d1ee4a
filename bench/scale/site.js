import fs from 'node:fs';
import path from 'node:path';
import { startAnvil } from '../anvil.js';
import { CLI, inBench } from '../paths.js';
import { start } from '../process.js';
import { createProject } from '../project.js';
import { startProxy, trafficOf } from '../proxy.js';
import { ACCOUNTS } from '../workloads.js';

export const DAY = 86_400;
const MANIFEST = 'scale.yaml';
const [DEPLOYER, ALICE, BOB] = ACCOUNTS;

/** Bob's key is given only to `safe sign`, so that an apply leaves a Safe's proposal waiting. */
const network = ({ proxy }, index) => `  chain${index}:
    url: ${proxy.url}
    confirmations: 1
    accounts:
      deployer: { key: $env.DEPLOYER }
      alice: { key: $env.ALICE }
      bob: { key: $env.BOB, address: '${BOB.address}' }
`;

/** A project on fresh chains, whose commands are measured. `report` hears the figures of each that has a label. */
export async function openSite(folder, { chains: count = 1, files = {}, report, limit, profile }) {
  const chains = [];
  for (let index = 0; index < count; index++) {
    const anvil = await startAnvil();
    chains.push({ anvil, proxy: await startProxy(anvil.url) });
  }
  const env = { SLIPWAY_CACHE_DIR: inBench('work/slipway-cache'), DEPLOYER: DEPLOYER.key, ALICE: ALICE.key };
  const sources = { 'contracts/Token.sol': fs.readFileSync(inBench('../manifests/contracts/Token.sol')), ...files };
  const project = await createProject(folder, { env, files: () => sources, build: [process.execPath, CLI, '--help'] });
  const at = (file) => path.join(folder, file);
  const requests = () => chains.flatMap(({ proxy }) => proxy.requests);

  /** Starts a command. `label` names its profile. */
  function launch(command, { label, flags = [] } = {}) {
    for (const { proxy } of chains) proxy.requests = [];
    const name = `${path.basename(folder)}-${String(label).replace(/\W+/g, '-')}.cpuprofile`;
    const profiling = profile && label ? ['--cpu-prof', '--cpu-prof-dir', profile, '--cpu-prof-name', name] : [];
    const node = [process.execPath, ...profiling, '--require', inBench('scale/usage.cjs')];
    const asks = /^(apply|safe|timelock)/.test(command) ? ['--yes'] : [];
    const networks = chains.flatMap((_, index) => ['--network', `chain${index}`]);
    const own = { USAGE_FILE: at('usage.json'), ...(command === 'safe sign' && { BOB: BOB.key }) };
    return start([...node, CLI, ...command.split(' '), MANIFEST, ...networks, ...asks, ...flags], {
      cwd: folder,
      env: { ...project.env, ...own },
    });
  }

  return {
    chains,
    rpc: chains[0].anvil.rpc,
    requests,
    launch,
    write: (file, text) => fs.writeFileSync(at(file), text),
    declare(body) {
      const head = 'version: 1\nartifacts: [contracts]\naccounts: [deployer, alice, bob]\nnetworks:\n';
      fs.writeFileSync(at(MANIFEST), `${head}${chains.map(network).join('')}${body}\n`);
    },
    addresses: () => JSON.parse(fs.readFileSync(at('deployments/chain0/scale/addresses.json'))),
    async run(command, { label, flags, exit = 0 } = {}) {
      const child = launch(command, { label, flags });
      const timer = setTimeout(child.stop, limit * 1000);
      const result = await child.done.finally(() => clearTimeout(timer));
      const ending = result.seconds >= limit ? `was stopped after ${limit} s` : `ended with ${result.exit}`;
      if (result.exit !== exit) throw new Error(`${command} ${ending}:\n${result.output.slice(-2000)}`);
      if (label) {
        const usage = JSON.parse(fs.readFileSync(at('usage.json')));
        report(label, { seconds: result.seconds, ...usage, ...trafficOf(requests()) });
      }
      return result;
    },
    async skip(seconds) {
      await chains[0].anvil.rpc('evm_increaseTime', seconds);
      await chains[0].anvil.rpc('evm_mine');
    },
    report,
    stop: () => Promise.all(chains.map(({ anvil, proxy }) => (proxy.stop(), anvil.stop()))),
  };
}
