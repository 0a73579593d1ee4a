import type { Command } from 'commander';

export function addTimelockCommand(program: Command): void {
  void program;
}
