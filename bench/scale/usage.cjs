// Loaded before a command, to leave what that process has used. Its children do not inherit the variable.
const file = process.env.USAGE_FILE;
delete process.env.USAGE_FILE;

if (file)
  process.on('exit', () => {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    const usage = { cpu: (userCPUTime + systemCPUTime) / 1e6, memory: (maxRSS * 1024) / 1e6 };
    require('node:fs').writeFileSync(file, JSON.stringify(usage));
  });
