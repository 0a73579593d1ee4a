import { hide, signingSecrets } from '../base/secrets.js';
import type { Deed } from './evidence.js';
import type { Rule } from './rule.js';

export const secretInCalldata: Rule = {
  code: 'secret-in-calldata',
  severity: 'error',
  find({ deeds }) {
    const secrets = signingSecrets().map(spellings);
    return deeds.flatMap((deed) => {
      const data = argumentsOf(deed);
      const found = secrets.filter(({ encoded }) => encoded.some((form) => data.includes(form)));
      // The plan prints calldata, and numbers in decimal, so those spellings are hidden too.
      for (const { encoded, shown } of found) [...encoded, ...shown].forEach(hide);
      const { entry, place } = deed.step;
      return found.map(({ what }) => ({
        entry,
        place,
        message: `${entry.name} would put ${what} on the chain, where anyone can read it`,
        hint: 'calldata is public, and so is private storage; for an account, pass $accounts.name',
      }));
    });
  },
};

/** Of a creation only the arguments and the salt are searched: a password may also be a word in the code's strings. */
function argumentsOf({ action: { creates, effects, data } }: Deed): string {
  const recorded = effects.find((fact) => fact.kind === 'contract');
  return creates?.artifact && recorded?.argsData ? `${recorded.argsData} ${recorded.salt?.value}` : data;
}

function spellings(secret: string): { what: string; encoded: string[]; shown: string[] } {
  const asText = (text: string) => Buffer.from(text).toString('hex');
  if (!/^[0-9a-f]{64}$/.test(secret)) return { what: 'a password or a mnemonic', encoded: [asText(secret)], shown: [] };
  // A toy key such as 0x00…01 cannot be told from a number.
  const raw = secret.startsWith('0'.repeat(24)) ? [] : [secret];
  return {
    what: "a signer's private key",
    encoded: [...raw, asText(secret), asText(secret.toUpperCase())],
    shown: raw.flatMap((key) => [BigInt(`0x${key}`).toString(), key.toUpperCase()]),
  };
}
