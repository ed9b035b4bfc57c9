#!/usr/bin/env bash
# Shows ggapd learning from synthetic viewers. `./run demo [--stay]` builds and calls this.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [[ $# -gt 0 && $* != --stay ]]; then
    echo "usage: ./run demo [--stay]" >&2
    exit 2
fi

readonly STATIONS=(harbour market stadium) FILMS=(film-{01..12})
readonly ROW='%7s %9s %10s %7s %7s %6s %13s\n'
readonly BUILD=${GGAP_BUILD:-build} PYTHON=${PYTHON:-python3}
work=$(mktemp -d)
daemon='' server='' helpers=() agents=() ports=() last='{}'
export no_proxy=127.0.0.1 XDG_CACHE_HOME=$work/cache

# The agents go before the daemon, to which they report as they stop.
finish() {
    local status=$? process
    kill "${helpers[@]}" "${agents[@]}" 2>/dev/null || true
    for process in "${agents[@]}"; do
        wait "$process" || status=1
    done
    [[ -z $daemon ]] || { kill "$daemon" 2>/dev/null || true; wait "$daemon"; } || status=1
    wait
    ((status == 0)) || tail -n 40 "$work"/*log >&2
    rm -rf "$work"
    exit "$status"
}
trap finish EXIT
trap 'exit 0' INT TERM

say() {
    printf '\n'
    printf '# %s\n' "$@"
}

# Prints a command line, then runs exactly that line.
show() {
    echo "\$ $1"
    eval "$1"
}

wait_until() {
    local deadline=$((SECONDS + 60))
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
    local command=("$BUILD/ggapd" --listen "$1" --state "$work/state" --demand-interval 1s)
    : >"$work/log"
    "${command[@]}" 2>>"$work/log" &
    daemon=$!
    wait_until listens_or_has_failed
    [[ -n $server ]] && echo "\$ ${command[*]} &"
}

answers_or_has_failed() {
    curl -sI -o /dev/null "http://127.0.0.1:$1/" || ! kill -0 "$2" 2>/dev/null
}

# Fails if another program takes the port first.
start_nginx() {
    port=$("$PYTHON" -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
    docs/examples/serve.sh "$work/$1" "$port" "$origin" 2>>"$work/nginx.log" &
    helpers+=($!)
    wait_until answers_or_has_failed "$port" $!
    kill -0 $! 2>/dev/null
}

start_station() {
    local port
    wait_until start_nginx "$1"
    local command=("$BUILD/ggap-agent" --node "$1" --dir "$work/$1" --capacity 2MB
        --serve-url "http://127.0.0.1:$port" --heartbeat 200ms)
    echo "\$ docs/examples/serve.sh $work/$1 $port $origin &"
    echo "\$ ${command[*]} &"
    "${command[@]}" 2>"$work/$1.log" &
    agents+=($!) ports+=("$port")
    wait_until grep -qs 'registered as' "$work/$1.log"
}

show_heading() {
    # shellcheck disable=SC2059 # ROW is a constant
    printf "\n$ROW" asked 'own disk' neighbour origin filled saved 'saved so far'
}

# What the stations have reported since the last row, a second ago.
show_row() {
    local now cells
    sleep 1
    now=$(curl -fsS "$server/v1/savings" | jq -c 'del(.series, .zones, .uncatalogued_paths)')
    mapfile -t cells < <(jq -r --argjson last "$last" '
        def rise($name): .[$name] - ($last[$name] // 0);
        def megabytes: "\(. / 1e6 | round) MB";
        def share($name): "\(100 * rise($name) / ([rise("asked"), 1] | max) | round + 0)%";
        (rise("asked") | megabytes), share("local", "neighbor", "origin"),
        (rise("filled") | megabytes), share("saved"), (.saved | megabytes)' <<<"$now")
    # shellcheck disable=SC2059
    printf "$ROW" "${cells[@]}"
    last=$now
}

show_rows() {
    local row
    for ((row = 0; row < $1; row++)); do show_row; done
}

show_row_and_test() {
    show_row
    curl -fsS "$server/v1/contents/$1%2Fmain/placement" | jq -e '.zones[0].state == "live"' >/dev/null
}

show_disks() {
    curl -fsS "$server/v1/placement" |
        jq -r '.nodes[] | "\(.id) has \(.items | keys | map(rtrimstr("/main")) | join(", "))"'
}

say "The films and the viewers are synthetic. The daemon, the agents, nginx and the bytes are real." \
    "Start the daemon, and have it renew its forecast each second rather than every 5 minutes."
start_daemon "${GGAP_DEMO_LISTEN:-127.0.0.1:8470}" || start_daemon 127.0.0.1:0
export GGAP_SERVER=$server
"$PYTHON" docs/examples/origin.py "$work/origin" "${FILMS[@]}" premiere >"$work/origin.url" &
helpers+=($!)
wait_until test -s "$work/origin.url"
origin=$(<"$work/origin.url")
mv "$work/origin/premiere" "$work"

say "Three stations join, each with room for two films. A neighbour's copy saves half as much as one's own."
for station in "${STATIONS[@]}"; do
    start_station "$station"
    curl -fsS -o /dev/null -X PATCH "$server/v1/nodes/$station" -d '{"neighbors": {"*": 0.5}}'
done

say "Publish ${#FILMS[@]} films of 1 MB. Nobody states any demand, so nothing is placed."
publish="$BUILD/ggap publish $work/origin --base-url $origin --wait 0 | grep ^Published"
show "$publish"

say "The dashboard is at $server/"
say "Viewers come, and like some films more than others. The agents count what nginx serves them." \
    "Each row is a second of /v1/savings. What is saved is net of what prefetching has filled."
for rank in "${!FILMS[@]}"; do
    echo "${FILMS[rank]} $((120 / (rank + 1)))"
done >"$work/popularity"
"$PYTHON" docs/examples/viewers.py "$work/popularity" "${ports[@]}" 2>"$work/viewers.log" &
helpers+=($!)
show_heading
wait_until show_row_and_test "${FILMS[0]}"
show_rows 3
say "The daemon has placed what is watched most:"
show_disks

say "A new film comes out, and two viewers in three want it. The daemon is told only that it exists."
mv "$work/premiere" "$work/origin"
show "$publish"
echo "premiere 750" >>"$work/popularity"
show_heading
wait_until show_row_and_test premiere
show_rows 3
say "It has been placed, and the savings have risen:"
show_disks
show "$BUILD/ggap why premiere/main"

if (($# == 0)); then
    say "Done. './run demo --stay' leaves the network and its viewers running."
    exit 0
fi
say "The viewers go on, and the dashboard at $server/ follows them. Ctrl-C stops everything."
while kill -0 "$daemon" 2>/dev/null; do
    sleep 0.2
done
