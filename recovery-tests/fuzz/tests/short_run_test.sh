#!/usr/bin/env bash
# Usage: short_run_test.sh BUILD_DIR
set -euo pipefail

runs=2500
[ -z "${SYNCPT_TEST_ALL-}" ] || runs=12000
exec "$(dirname "$0")/../run" --build "$1/fuzz" --runs "$runs"
