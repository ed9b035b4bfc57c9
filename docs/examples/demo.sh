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
daemon='' server='' pushes_shown=1 helpers=() agents=()
export no_proxy=127.0.0.1 XDG_CACHE_HOME=$work/cache

finish() {
    local status=$? process
    kill "${agents[@]}" "${helpers[@]}" ${daemon:+"$daemon"} 2>/dev/null || true
    for process in "${agents[@]}" $daemon; do
        wait "$process" || status=1
    done
    ((status == 0)) || cat "$work"/*log >&2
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

start_agent() {
    local command=("${GGAP_BUILD:-build}/ggap-agent" --server "$server" --node "$1" --zone village
        --dir "$work/$1" --capacity 5MB --rate 5MB)
    echo "\$ ${command[*]} &"
    "${command[@]}" 2>"$work/$1.log" &
    agents+=($!)
    wait_until grep -qs 'registered as' "$work/$1.log"
}

clip_is_live() {
    curl -fsS "$server/v1/contents/clip%2Fmain/placement?zone=village" |
        jq -e '.zones[0].state == "live"' >/dev/null
}

say "Start the daemon."
start_daemon "${GGAP_DEMO_LISTEN:-127.0.0.1:8470}" || start_daemon 127.0.0.1:0
"${PYTHON:-python3}" docs/examples/receiver.py >"$work/pushes" &
helpers+=($!)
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

say "Now real bytes. Two agents with 5 MB each join, in a zone of their own."
start_agent school
start_agent library
say "docs/examples/origin.py serves a synthetic clip: 20 minutes and 8 MB, too much for one agent."
"${PYTHON:-python3}" docs/examples/origin.py "$work/origin" >"$work/origin.url" &
helpers+=($!)
wait_until test -s "$work/origin.url"
ggap=${GGAP_BUILD:-build}/ggap
show "$ggap publish $work/origin --base-url $(<"$work/origin.url") --server $server --wait 0"
say "Give demand for the title. The agents then take one part each."
show "printf 'node,title,views per hour\\nschool,clip,3\\nlibrary,clip,2\\n' | $ggap import - |
    $ggap apply - --server $server"
wait_until clip_is_live
say "The agents have fetched it, checked it and reported:"
show "curl -fsS '$server/v1/contents/clip%2Fmain/placement?zone=village' | jq -r '.zones[] | .state, .why'"
show "(cd $work && wc -c {school,library}/clip/*)"
show "(cd $work && for file in {school,library}/clip/*; do
    cmp \$file origin/\${file#*/} && echo \$file equals the original; done)"

if (($# == 0)); then
    say "Done. './run demo --stay' leaves the daemon and the agents running."
    exit 0
fi
say "The dashboard is at $server/"
say "ggapd is still running, with its dashboard at $server/. Ctrl-C stops it."
while kill -0 "$daemon" 2>/dev/null; do
    sleep 0.2
    show_pushes
done
