// Preloaded, it kills its process as soon as a scene's checkpoint is in place.
const files = require("node:fs/promises");

const { rename } = files;
files.rename = async (from, to) => {
  await rename(from, to);
  if (/checkpoint.survey\.json$/.test(to)) process.kill(process.pid, "SIGKILL");
};
require("node:module").syncBuiltinESMExports();
