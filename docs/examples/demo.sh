#!/usr/bin/env bash
# Shows ggapd on network.json, a synthetic example. `./run demo [--stay]` builds and calls this.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [[ $# -gt 0 && $* != --stay ]]; then
    echo "usage: ./run demo [--stay]" >&2
    exit 2
fi

readonly STATIONS=(harbour market stadium)
work=$(mktemp -d)
daemon='' receiver='' server='' pushes_shown=1
export no_proxy=127.0.0.1

finish() {
    local status=$? process
    for process in $daemon $receiver; do
        kill "$process" 2>/dev/null || true
    done
    [[ -z $daemon ]] || wait "$daemon" || status=1
    ((status == 0)) || cat "$work/log" >&2
    rm -rf "$work"
    exit "$status"
}
trap finish EXIT
trap 'exit 0' INT TERM

say() {
    printf '\n# %s\n' "$*"
}

# Prints a command line, then runs exactly that line.
show() {
    echo "\$ $1"
    eval "$1"
}

wait_until() {
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || { echo "demo: gave up waiting for: $*" >&2 && exit 1; }
        sleep 0.05
    done
}

listens_or_has_failed() {
    server=$(sed -n 's|.*listening on \([0-9.]*:[0-9]*\).*|http://\1|p' "$work/log")
    [[ -n $server ]] || ! kill -0 "$daemon" 2>/dev/null
}

start_daemon() {
    : >"$work/log"
    "${GGAP_BUILD:-build}/ggapd" --listen "$1" --state "$work/state" 2>>"$work/log" &
    daemon=$!
    wait_until listens_or_has_failed
    [[ -n $server ]] && echo "\$ ${GGAP_BUILD:-build}/ggapd --listen $1 --state $work/state &"
}

# Shows a write, then the placement that covers it.
write_and_show_placement() {
    show "$1 | jq -c ."
    local revision
    revision=$(curl -fsS "$server/v1/status" | jq .revision)
    show "curl -fsS '$server/v1/placement?revision=$revision&wait=20' |
    jq -rf docs/examples/placement.jq"
}

show_pushes() {
    local station version
    for station; do
        version=$(curl -fsS "$server/v1/nodes/$station/plan" | jq .version)
        wait_until grep -q "^$station received plan $version:" "$work/pushes"
    done
    tail -n "+$((pushes_shown + 1))" "$work/pushes" | sort
    pushes_shown=$(wc -l <"$work/pushes")
}

say "Start the daemon."
start_daemon "${GGAP_DEMO_LISTEN:-127.0.0.1:8470}" || start_daemon 127.0.0.1:0
"${PYTHON:-python3}" docs/examples/receiver.py >"$work/pushes" &
receiver=$!
wait_until test -s "$work/pushes"
push_url=$(head -n 1 "$work/pushes")

say "Describe a synthetic network: three stations, two phones (D2D), five films and a VR tour."
write_and_show_placement "curl -fsS $server/v1/updates --data-binary @docs/examples/network.json"

say "Each content is cached whole or not at all. Now have the stations' plans pushed to them."
for station in "${STATIONS[@]}"; do
    show "curl -fsS -X PATCH $server/v1/nodes/$station -d '{\"push_url\": \"$push_url\"}' | jq -c ."
done
say "docs/examples/receiver.py plays the stations:"
show_pushes "${STATIONS[@]}"

say "The station at the stadium is taken out of service."
write_and_show_placement "curl -fsS -X DELETE $server/v1/nodes/stadium"
say "The stations whose plans changed get new ones:"
show_pushes harbour market

if (($# == 0)); then
    say "Done. './run demo --stay' leaves the daemon running."
    exit 0
fi
say "ggapd is still running; try 'curl $server/v1/status'. Ctrl-C stops it."
while kill -0 "$daemon" 2>/dev/null; do
    sleep 0.2
    show_pushes
done
