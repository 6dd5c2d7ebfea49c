# shellcheck shell=bash
# Starts both scratch databases in a new working directory, and writes syncpt.conf for them. When
# the script that sources this ends, its background jobs are stopped and the directory is removed.

database=$(realpath "$(dirname "${BASH_SOURCE[0]}")/database")
scratch=$(mktemp -d "${TMPDIR:-/tmp}/syncpt-orders-XXXXXX")
chmod 711 "$scratch"
cd "$scratch" || exit
declare -A pids

clean_up() {
    kill -INT "${pids[postgres]}" 2>/dev/null || true # on SIGTERM it waits for its clients
    jobs -p | xargs -r kill 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap clean_up EXIT

wait_until() {
    local deadline=$((SECONDS + 120))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || {
            echo "gave up waiting for: $*" >&2
            tail -n 20 ./*.log >&2
            exit 1
        }
        sleep 0.05
    done
}

sql() {
    "$database" sql "$1" "$scratch/$1" "$2"
}

start_database() {
    "$database" serve "$1" "$1" >>"$1.log" 2>&1 &
    pids[$1]=$!
}

for kind in postgres mariadb; do
    "$database" create $kind $kind
    start_database $kind
done
wait_until sql postgres 'SELECT 1'
wait_until sql mariadb 'SELECT 1'
sql postgres 'CREATE TABLE orders (item text, id text, quantity int, PRIMARY KEY (item, id))'
sql mariadb 'CREATE TABLE stock (item varchar(64) PRIMARY KEY, quantity int CHECK (quantity >= 0));
    CREATE TABLE reservations (item varchar(64), id varchar(64), quantity int, PRIMARY KEY (item, id))'

cat >syncpt.conf <<END
RESOURCE NAME(ORDERS) TYPE(POSTGRESQL) OPEN('host=$scratch/postgres port=5432 user=shop dbname=shop')
RESOURCE NAME(STOCK)  TYPE(MARIADB)    OPEN('socket=$scratch/mariadb/socket user=shop database=shop')
END
