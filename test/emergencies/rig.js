import { call, cancelErrand, checkRunbooks, run } from '../../src/index.ts';
import { as, operate } from '../operations/rig.js';

export const vault = (admin, more = '', guardian = '$accounts.dave') =>
  `{ artifact: Vault, args: [${admin}, ${guardian}], ${more} }`;

/** A deployed project with these contracts, and `rest` after them. Only the deployer's key is at hand, unless `as` says. */
export async function onCall(contracts, rest = '', options = {}) {
  const entries = Object.entries(contracts).map(([name, body]) => `  ${name}: ${body}\n`);
  const app = await operate(`contracts:\n${entries.join('')}${rest}\n`, {
    contracts: 'test/fixtures/emergencies',
    ...options,
  });
  await app.apply();
  const base = { manifest: app.path('app.yaml'), network: 'test', ...as('deployer') };
  return {
    ...app,
    call: (text, more) => call({ ...base, target: text.split(' ')[0], args: text.split(' ').slice(1), ...more }),
    run: (runbook, more) => run({ ...base, runbook, ...more }),
    drill: (more) => checkRunbooks({ ...base, env: {}, ...more }),
    withdraw: (errand, more) => cancelErrand({ ...base, errand, ...more }),
    append: (text) => app.write('app.yaml', `${app.read('app.yaml')}${text}\n`),
    /** The built command, with these keys at hand. */
    type(text, ...keys) {
      const [verb, ...words] = text.split(' ');
      const none = Object.fromEntries(
        Object.keys(app.env).flatMap((it) => (/_KEY$/.test(it) ? [[it, undefined]] : [])),
      );
      return app.start([verb, 'app.yaml', '-n', 'test', '--yes', ...words], { env: { ...none, ...as(...keys).env } })
        .done;
    },
    /** Two owners sign, and the deployer executes: one proposal, or all that are still wanted. */
    async pass(proposal) {
      await app.sign({ ...as('alice', 'bob'), proposal });
      return app.executeSafe({ proposal });
    },
  };
}

export const states = ({ calls }) => calls.map(({ name, state }) => `${name.split('#')[0]} ${state}`).sort();
