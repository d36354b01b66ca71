#!/usr/bin/env bash
# Makes the zip that QGIS installs: qgis-plugin/build.sh FILE.zip
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
zip=${1:?Give the name of the zip.}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/hsdemix" "$(dirname "$zip")"
cp "$here"/hsdemix/*.py "$here/hsdemix/metadata.txt" "$here/../LICENSE" "$work/hsdemix"
python3 -m zipfile --create "$zip" "$work/hsdemix"
