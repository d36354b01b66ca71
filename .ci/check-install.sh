#!/usr/bin/env bash
# Installs hsdemix in empty folders as users do, and runs the sample there.
#
#     .ci/check-install.sh [CHECK...]
#
# It needs `npm ci` to have run, and Linux. The git check installs the commit at HEAD.
set -euo pipefail

checks=(tarball types nodes no_compiler other_platform git_url)
most_bytes=75000000

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
chmod 755 "$work"
umask 022
export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error npm_config_prefer_offline=true

fail() {
  echo "$1" >&2
  exit 1
}

# enter NAME NPM_ARGUMENT...: goes to the project NAME, and installs into it if it is new.
enter() {
  local project="$work/José's $1 à l'essai"
  shift
  if [ -e "$project" ]; then cd "$project" && return; fi
  mkdir "$project"
  cd "$project"
  echo '{ "private": true }' >package.json
  npm install "$@"
}

# finds_sample BACKEND OUT COMMAND...: the main job, on a scene in a read-only folder.
finds_sample() {
  local backend=$1 out=$2 input="$PWD/données du vol"
  shift 2
  if [ ! -e "$input" ]; then
    node_modules/.bin/hsdemix sample "$input" >/dev/null
    chmod -R a=rX "$input"
  fi
  "$@" detect "$input/scene.hdr" --target "$input/targets.csv#kaolinite" --threads 2 --out "$out"
  node -e '
    const [out, backend] = process.argv.slice(1);
    const run = JSON.parse(fs.readFileSync(out + "/run.json"));
    assert.equal(run.backend, backend);
    assert.ok(run.targets.kaolinite.detections >= 5);
    for (const file of [...run.files, "report.html"]) assert.ok(fs.statSync(out + "/" + file).size > 0);
  ' "$out" "$backend"
}

check_tarball() {
  enter tarball "$tarball"
  local bytes
  bytes=$(du -s --block-size=1 node_modules | cut -f1)
  echo "installed: $bytes bytes on disk, $(du -sb node_modules | cut -f1) in files"
  [ "$bytes" -lt "$most_bytes" ] || fail "The install is past $most_bytes bytes."
  node_modules/.bin/hsdemix --help >/dev/null
  finds_sample native "résultats 1" node_modules/.bin/hsdemix
}

# Every declaration is checked: with the browser's globals and no @types at all, and with Node's alone.
check_types() {
  enter tarball "$tarball"
  cp "$root/.ci/consumer.mts" .
  local tsc=("$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 --skipLibCheck false consumer.mts)
  "${tsc[@]}" --types ""
  "${tsc[@]}" --lib es2022 --typeRoots "$root/node_modules/@types" --types node
  node consumer.mjs
}

check_nodes() {
  local version binary out as_user=()
  if [ "$(id -u)" = 0 ]; then as_user=(setpriv --reuid=65534 --regid=65534 --clear-groups); fi
  for version in 20 22 24; do
    enter "node $version" "node@$version"
    binary=$PWD/node_modules/node/bin/node
    [[ $("$binary" --version) == v$version.* ]] || fail "$binary is not Node $version."
    enter tarball "$tarball"
    out="$PWD/sortie $version"
    mkdir -m 777 "$out"
    finds_sample native "$out" "${as_user[@]}" "$binary" node_modules/.bin/hsdemix
    (cd "$out" && "${as_user[@]}" "$binary" --input-type=module -e '
      import { detect } from "hsdemix";
      const [scene, source] = ["scene.hdr", "targets.csv#tarp"].map((name) => "../données du vol/" + name);
      const run = await detect({ scene, targets: [source], backend: "wasm", threads: 2, out: "library" });
      if (!(run.targets.tarp.detections > 0)) throw new Error("No tarp was found.");
    ')
  done
}

check_no_compiler() {
  CC=false enter "scripts off" --ignore-scripts "$tarball"
  finds_sample native layers node_modules/.bin/hsdemix
}

# Where the shipped addon does not load, WebAssembly runs until there is a compiler.
check_other_platform() {
  enter "other platform" --ignore-scripts "$tarball"
  local addon=(node_modules/hsdemix/prebuilds/*.node)
  echo "for another platform" >"${addon[0]}"
  finds_sample wasm layers node_modules/.bin/hsdemix
  CC=false npm rebuild hsdemix
  finds_sample wasm layers node_modules/.bin/hsdemix
  npm rebuild hsdemix
  finds_sample native layers node_modules/.bin/hsdemix
}

check_git_url() {
  git clone --quiet --bare "$root" "$work/hsdemix.git"
  enter git "git+file://$work/hsdemix.git#$(git -C "$root" rev-parse HEAD)"
  finds_sample native layers node_modules/.bin/hsdemix
  cp "$root/.ci/consumer.mts" .
  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 --types "" consumer.mts
  node consumer.mjs
}

(cd "$root" && npm pack --pack-destination "$work" >/dev/null)
tarball=$(echo "$work"/*.tgz)
[ $# -eq 0 ] || checks=("$@")
for check in "${checks[@]}"; do
  echo "== install check: $check"
  "check_$check"
done
echo "The install checks passed: ${checks[*]}"
