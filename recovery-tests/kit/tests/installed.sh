#!/usr/bin/env bash
# Uses an installed copy as a user would, and not as root: the kit on programs that are linked in
# each way.
# Usage: installed.sh BUILD_DIR
set -euo pipefail

source=$(cd "$(dirname "$0")/../../.." && pwd)
programs=$source/recovery-tests/kit/tests/programs
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix="$work/with a blank"
cmake --install "$1" --prefix "$prefix" >/dev/null
lib=$(dirname "$(find "$prefix" -name libsyncpt.a)")
syncpt=$prefix/bin/syncpt
cd "$work"
export TMPDIR=$work
chmod -R a+rX "$work"

as_user=()
if ((EUID == 0)); then
    chown nobody .
    as_user=(setpriv --reuid=nobody --regid=nogroup --clear-groups
        env HOME="$work" PATH=/usr/local/bin:/usr/bin:/bin)
fi

# Runs a command that must end with the given status, and leaves what it printed in "out".
expect() {
    local status=0
    "${as_user[@]}" "${@:2}" >out 2>&1 || status=$?
    if [ "$status" -ne "$1" ]; then
        cat out
        echo "FAILED with status $status, not $1: ${*:2}"
        exit 1
    fi
}

printed() {
    grep -qe "$1" out || {
        cat out
        echo "FAILED: that does not have: $1"
        exit 1
    }
}

build=(cc -D_GNU_SOURCE -I"$prefix/include" "$programs/ledger.c")
shared=(-L"$lib" -lsyncpt "-Wl,-rpath,$lib")
archive=("$lib/libsyncpt.a" -llmdb -luuid -pthread)
"${build[@]}" -o shared "${shared[@]}"
"${build[@]}" -o archive "${archive[@]}"
"${build[@]}" -o sanitized -fsanitize=address "${archive[@]}"
"${build[@]}" -o static -static "${archive[@]}"
"${build[@]}" -o loaded.so -shared -fPIC "${shared[@]}"
cc -o loaded "$programs/loader.c" -ldl
chmod a+rx shared archive sanitized static loaded loaded.so

ledger() {
    expect "$1" "$syncpt" crashtest --strict --client "$work/$2 post $3" \
        --check "$work/$2 check $3" "${@:4}"
}

for program in shared archive sanitized loaded; do
    ledger 0 "$program" fsync --case kill:client:exit.after_commit:1
    ledger 0 "$program" fsync --case cut:end
    ledger 1 "$program" no-fsync --case cut:end
    printed 'lost unsynced changes to: [AB], [AB]$'
    echo "ok $program"
done

ledger 0 static fsync --only client:exit.after_commit:1
printed 'power cuts are LEFT OUT'
printed '2 cases .* 0 failed.*; no power cuts'
ledger 1 static fsync --case cut:end
printed 'cannot cut the power'
echo "ok static"

# The program belongs to root, and another user runs it.
if ((EUID == 0)) && ! findmnt -n -o OPTIONS -T . | grep -q nosuid; then
    cc -D_GNU_SOURCE -I"$source" -o armed "$programs/one_point.c" "$source"/base/crash_{point,kit}.c
    chmod 755 armed
    expect 137 env SYNCPT_CRASH_AT=here ./armed 2>/dev/null
    expect 0 env SYNCPT_CRASH_KIT="2:$work" ./armed
    printed '^armed$'
    chmod u+s armed
    expect 0 env SYNCPT_CRASH_AT=here SYNCPT_CRASH_KIT="2:$work" ./armed
    printed '^not armed, set-user-ID$'
    echo "ok a set-user-ID program cannot be armed"
else
    echo "skipped: making a set-user-ID program needs root, and a file system that allows it"
fi
