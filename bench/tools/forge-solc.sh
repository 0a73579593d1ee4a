#!/bin/sh
# Stands in for a native solc, which forge would have to download. Every forge run asks for the version, so the shell
# answers that: starting Node for it would be counted against forge.
for argument; do
  if [ "$argument" = --version ]; then
    echo 'Version: 0.8.28+commit.7893614a.Linux.g++'
    exit 0
  fi
done
cd "$(dirname "$0")" || exit 1
exec node --input-type=module -e "
import { text } from 'node:stream/consumers';
import solc from 'solc';
process.stdout.write(solc.compile(await text(process.stdin)));"
