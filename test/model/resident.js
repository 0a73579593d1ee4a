// Runs the built command again and again in one process, which spares the time that it takes to start.
import { createRequire } from 'node:module';

const command = process.argv[2];
const { main } = createRequire(command)('./main.js');

process.on('disconnect', () => process.exit());
process.on('message', async ({ args, cwd, env }) => {
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) process[name].write = (text) => Boolean((output[name] += text));
  process.chdir(cwd);
  Object.assign(process, { argv: [process.execPath, command, ...args], env, exitCode: 0 });
  await main();
  process.removeAllListeners('SIGINT').removeAllListeners('SIGTERM');
  for (const name of ['stdout', 'stderr']) process[name].removeAllListeners('error');
  process.send({ code: process.exitCode, ...output });
});
