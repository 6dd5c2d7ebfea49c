#!/bin/sh
# Runs under `syncpt run`, which gives it a node of its own.
set -eu
syncpt=$1 server=$2 client=$3

cd "$SYNCPT_DIR"
"$server" BALANCES &
server_pid=$!
trap 'kill "$server_pid"; wait "$server_pid"' EXIT
until "$syncpt" show queues 2>/dev/null | grep -q ACCOUNTS; do
    kill -0 "$server_pid"
    sleep 0.05
done

expect_balances() {
    found=$("$client" show alice bob | xargs)
    if [ "$found" != "$1" ]; then
        echo "expected $1, but found $found" >&2
        exit 1
    fi
}

echo "A commit keeps both changes."
"$client" add alice 70 bob 30
expect_balances "alice 70 bob 30"

echo "Bob cannot pay, so Alice's change is backed out too."
if "$client" add alice 50 bob -50 2>refusal; then
    echo "the overdraft was committed" >&2
    exit 1
fi
grep "insufficient funds in bob" refusal
expect_balances "alice 70 bob 30"
