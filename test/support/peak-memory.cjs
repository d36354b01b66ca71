// Preloaded, it prints a process's peak memory in kB as it ends. On Linux maxRSS would count what its parent held.
const { existsSync, readFileSync } = require("node:fs");

process.on("exit", () => {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  console.log("peak", /VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
});
