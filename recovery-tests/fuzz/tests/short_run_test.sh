#!/usr/bin/env bash
# Usage: short_run_test.sh BUILD_DIR
set -euo pipefail

run=("$(dirname "$0")/../run" --build "$1/fuzz")
times=1
[ -z "${SYNCPT_TEST_ALL-}" ] || times=12
# Each input of the first three starts a whole node.
"${run[@]}" --runs $((1000 * times)) node link journal
"${run[@]}" --runs $((2000 * times)) conversation configuration
