#!/usr/bin/env bash
# Every bug still applies, and a few are caught; with SYNCPT_TEST_ALL, all are.
set -euo pipefail

run=$(dirname "$0")/../run
"$run" --dry-run
if [ -n "${SYNCPT_TEST_ALL-}" ]; then
    "$run"
else
    "$run" told-before-sync presumed-commit forgets-before-durable
fi
