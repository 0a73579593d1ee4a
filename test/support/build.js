import { execFileSync } from 'node:child_process';

/** Tests run the built command, so it is built from the present source first. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { stdio: 'inherit' });
}
