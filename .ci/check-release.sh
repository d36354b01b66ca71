#!/usr/bin/env bash
# Compares this tree with the release on every shared scene, under every preset, method and solver.
# `npm test` takes only enough of those runs to meet each scene and each choice.
#
#     .ci/check-release.sh [VITEST_ARGUMENT...]        such as: -t dlr_hysu
#
# It builds the release, unless HSDEMIX_RELEASE names a built one.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ -z ${HSDEMIX_RELEASE:-} ]]; then
  HSDEMIX_RELEASE=$(mktemp -d)
  trap 'rm -rf "$HSDEMIX_RELEASE"' EXIT
  .ci/build-release.sh "$HSDEMIX_RELEASE"
fi
export HSDEMIX_RELEASE
HSDEMIX_EVERY_PAIR=1 HSDEMIX_NO_SKIP=1 npm test -- test/release/scenes.test.ts "$@"
