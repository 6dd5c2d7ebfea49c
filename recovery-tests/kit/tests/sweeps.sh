#!/usr/bin/env bash
# Sweeps the first pass of each point of the bank; with SYNCPT_TEST_ALL, every pass of every scenario.
# Usage: sweeps.sh BUILD_DIR
set -euo pipefail
build=$1

sweep() {
    echo "$*"
    "$(dirname "$0")/sweep" "$build/bin" "$@" | grep -v '  held  '
}

if [ -z "${SYNCPT_TEST_ALL:-}" ]; then
    sweep directed --only :1 --report "$build/crashtest-directed.html"
    sweep directed --case cut:end
    sweep unmanaged --only server1:commit.after_vote:1
    exit
fi
for scenario in directed empowerment unmanaged tree nodes chain; do
    sweep "$scenario" --report "$build/crashtest-$scenario.html"
done
