import { init, type Initialised } from '../../api/init.js';
import { BLANK } from '../../manifest/blanks.js';
import { plural } from '../../model/wording.js';
import { shellWord } from '../command.js';
import { DEFAULT_MANIFEST } from '../commands/default-manifest.js';
import type { Flags } from '../commands/flags.js';
import { DEPLOY, styled, table, verbatim, type Line } from '../output.js';
import { runOnce } from '../run.js';
import { section } from '../table.js';

export function run(file: string, flags: Flags): Promise<void> {
  return runOnce(flags, async () => {
    const result = await init(file);
    return { document: result, lines: render(result) };
  });
}

function render({ manifest, kind, files, contracts, wired, blanks }: Initialised): Line[] {
  const named = manifest === DEFAULT_MANIFEST ? '' : ` ${shellWord(manifest)}`;
  const command = (verb: string) => verbatim(`  ${DEPLOY} ${verb}${named}`);
  const next =
    kind === 'starter'
      ? ['Next, deploy it on the embedded chain:', command('apply')]
      : [
          `Drafted ${plural(contracts.length, 'contract')}. Edit ${manifest}, then see what it would do:`,
          command('plan'),
        ];
  return [
    ...table(files.map(({ file, outcome }) => [styled(outcome === 'kept' ? 'yellow' : 'green', outcome), file])),
    ...section(
      'Guessed, for you to check',
      wired.map(({ argument, value }) => [argument, value]),
    ),
    ...section(
      `Left as ${BLANK}, for you to fill in`,
      blanks.map(({ argument, type }) => [argument, type]),
    ),
    '',
    ...next,
  ];
}
