#!/usr/bin/env bash
# One full sweep of the bank; with SYNCPT_TEST_ALL, the other models and the tree too.
# Usage: sweeps.sh BUILD_DIR
set -euo pipefail

scenarios=(directed)
[ -z "${SYNCPT_TEST_ALL:-}" ] || scenarios+=(empowerment unmanaged tree)
for scenario in "${scenarios[@]}"; do
    echo "$scenario"
    "$(dirname "$0")/sweep" "$1/bin" "$scenario" --report "$1/crashtest-$scenario.html" |
        grep -v '  held  '
done
