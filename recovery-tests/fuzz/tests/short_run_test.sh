#!/usr/bin/env bash
# Usage: short_run_test.sh BUILD_DIR
set -euo pipefail

runs=4000
[ -z "${SYNCPT_TEST_ALL-}" ] || runs=20000
exec "$(dirname "$0")/../run" --build "$1/fuzz" --runs "$runs"
