#!/usr/bin/env bash
# Usage: seeds_test.sh BUILD_DIR
set -euo pipefail

simulator=$1/tests/simulator

# A seed gives the same run every time, whatever ran before it.
together=$("$simulator" --from 1 --seeds 20 --trace | grep ' ms ')
apart=$(for seed in {1..20}; do "$simulator" --from "$seed" --trace; done | grep ' ms ')
diff <(echo "$together") <(echo "$apart")

if grep -q '^SYNCPT_SANITIZE:STRING=.' "$1/CMakeCache.txt"; then
    # Other seeds than the plain build's, and too few to reach every rare case.
    "$simulator" --from 2000001 --seeds 300
else
    seeds=11000
    [ -z "${SYNCPT_TEST_ALL-}" ] || seeds=100000
    "$simulator" --seeds "$seeds" --marks
fi
