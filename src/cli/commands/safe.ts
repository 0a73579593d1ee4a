import type { Command } from 'commander';

export function addSafeCommand(program: Command): void {
  void program;
}
