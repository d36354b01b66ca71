// Preloaded, it sends a run the signal STOP_WITH as soon as a checkpoint is whole. Another process could be too late.
const files = require("node:fs/promises");

const { rename } = files;
files.rename = async (from, to) => {
  await rename(from, to);
  if (/checkpoint.survey\.json$/.test(to)) process.kill(process.pid, process.env.STOP_WITH);
};
