#!/usr/bin/env bash
# Builds the release from this clone's history, for the tests in test/release/ to compare with.
#
#     .ci/build-release.sh FOLDER && HSDEMIX_RELEASE=FOLDER npm test -- test/release
set -euo pipefail

readonly RELEASE=8eb11d6
folder=${1:?Give the folder in which to build the release.}
root=$(cd "$(dirname "$0")/.." && pwd)

if ! git -C "$root" cat-file -e "$RELEASE^{commit}"; then
  echo "This clone lacks the release's commit, $RELEASE. Run: git fetch --unshallow" >&2
  exit 1
fi
mkdir -p "$folder"
git -C "$root" archive "$RELEASE" | tar -x -C "$folder"
(cd "$folder" && npm ci)

# The release writes a GeoPackage only where it finds gdal-async.
if [[ -d $root/node_modules/gdal-async ]]; then
  ln -s "$root/node_modules/gdal-async" "$folder/node_modules/gdal-async"
fi
