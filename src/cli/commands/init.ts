import type { Command } from 'commander';

export function addInitCommand(program: Command): void {
  void program;
}
