import { init, initWorkflows, type Initialised } from '../../api/init.js';
import { badInput } from '../../base/errors.js';
import { BLANK } from '../../manifest/blanks.js';
import { plural } from '../../model/wording.js';
import { DEPLOY, shellWord } from '../command.js';
import { DEFAULT_MANIFEST } from '../commands/default-manifest.js';
import type { Flags } from '../commands/flags.js';
import { styled, verbatim, type Line } from '../line.js';
import { runOnce } from '../run.js';
import { section, table } from '../table.js';

export interface InitFlags extends Pick<Flags, 'json'> {
  workflow?: string[];
  network?: string;
}

export function run(file: string, flags: InitFlags): Promise<void> {
  return runOnce(flags, async () => {
    const { workflow, network } = flags;
    if (workflow && network !== undefined) {
      const written = await initWorkflows({ manifest: file, network, workflows: workflow });
      const secrets = section(
        'Give the repository these secrets',
        written.secrets.map((name) => [name]),
      );
      return { document: written, lines: [...renderFiles(written.files), ...secrets] };
    }
    if (workflow ?? network !== undefined)
      throw badInput('usage', '--workflow and --network go together', {
        hint: 'as in `deploy init --workflow monitor --network sepolia`',
      });
    const result = await init({ manifest: file });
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
    ...renderFiles(files),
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

function renderFiles(files: Initialised['files']): Line[] {
  return table(files.map(({ file, outcome }) => [styled(outcome === 'kept' ? 'yellow' : 'green', outcome), file]));
}
