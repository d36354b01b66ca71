#!/usr/bin/env bash
# Runs the tests as a new user does: in a copy with no ../shared, no optional peer and none of the optional programs.
#
#     .ci/check-bare.sh [VITEST_ARGUMENT...]
#
# It needs `npm ci` to have run.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cp -a "$root" "$work/hsdemix"
rm -rf "$work"/hsdemix/node_modules/{gdal-async,@tensorflow}

# Programs that fail hide the real ones.
mkdir "$work/absent"
for program in /usr/bin/{gdal,ogr}* python python3 redis-server redis-cli chromium weed; do
  ln -sf /bin/false "$work/absent/${program##*/}"
done

cd "$work/hsdemix"
env --unset=HSDEMIX_PYTHON --unset=HSDEMIX_NO_SKIP --unset=HSDEMIX_RELEASE HSDEMIX_QGIS_PYTHON=/bin/false \
  PATH="$work/absent:$PATH" npm test -- "$@"
