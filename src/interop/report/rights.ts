import type { RightHolder } from '../../routes/control.js';
import type { ContractStatus } from '../../plan/status.js';
import type { Review } from './review.js';

/** One holder's one right over a contract. `mark` is what the plan does to it. */
export interface Grant {
  right: string;
  holder: RightHolder;
  mark: 'added' | 'removed' | undefined;
}

/** The rights that the chain shows now, together with those that the plan leads to. */
export function grantsOver(contract: ContractStatus, { foreseen }: Review): Grant[] {
  const flat = ({ rights }: Pick<ContractStatus, 'rights'>) =>
    new Map(
      rights.flatMap(({ right, holders }) => holders.map((holder) => [right + holder.address, { right, holder }])),
    );
  const now = flat(contract);
  const later = flat(foreseen?.find(({ name }) => name === contract.name) ?? contract);
  return [...new Map([...now, ...later])].map(([key, grant]) => ({
    ...grant,
    mark: !now.has(key) ? 'added' : !later.has(key) ? 'removed' : undefined,
  }));
}
