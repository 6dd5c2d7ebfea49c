#!/bin/sh
# Runs after each crash and its recovery. The client's unit must be there whole or not at all, and
# that must be what the client was told.
set -eu
client=$1
read -r tag <tag.txt

found=$("$client" show "alice-$tag" "bob-$tag" | sed -z "s/-$tag//g; s/\n/ /")
case "$SYNCPT_CLIENT_STATUS: $found" in
"0: alice 70 bob 30" | "1: alice 0 bob 0") ;;
# The client did not learn the outcome, or was killed.
"3: alice 70 bob 30" | "3: alice 0 bob 0" | "137: alice 70 bob 30" | "137: alice 0 bob 0") ;;
*)
    echo "the client ended with status $SYNCPT_CLIENT_STATUS, but the server has: $found" >&2
    exit 1
    ;;
esac
