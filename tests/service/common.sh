# shellcheck shell=bash
# What the walks share. They follow docs/operations.md as root, in the container of .ci/service.
set -euo pipefail
shopt -s inherit_errexit

[[ $0 == /mnt/walks/* ]] || { echo "a walk changes its machine: use .ci/run service" >&2 && exit 2; }

readonly PATIENCE=60 # seconds
readonly ORIGIN=http://127.0.0.1:8000 SITE=http://127.0.0.1:8080
readonly SEGMENT_SIZE=100000
export DEBIAN_FRONTEND=noninteractive
export GGAP_SERVER=http://127.0.0.1:8470

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Each argument is a function, named for what it shows.
walk() {
    local chapter
    trap '(($? == 0)) || journalctl --no-pager -n 40 -u "ggap*" -u nginx' EXIT
    trap 'echo "FAILED: ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR
    set -E
    for chapter; do
        echo "${chapter//_/ }"
        "$chapter"
    done
    echo passed
}

eventually() {
    local deadline=$((SECONDS + PATIENCE))
    until "$@" >/tmp/output 2>&1; do
        ((SECONDS < deadline)) || fail "never true: $*: $(</tmp/output)"
        sleep 0.1
    done
}

refused() {
    ! "$@" >/tmp/output 2>&1 || fail "should have failed: $*"
}

# Whether the command prints $1.
prints() {
    local output
    output=$("${@:2}") || true
    [[ $output == "$1" ]] || { echo "${*:2}: \"$output\", not \"$1\"" >&2 && return 1; }
}

property() {
    systemctl show --value --property "$2" "$1"
}

# Whether a service runs, in another process than $2.
runs_anew() {
    [[ $(property "$1" SubState) == running && $(property "$1" MainPID) != "$2" ]]
}

# The unit's lines of priority $2 or worse, since the last call of mark_journal.
journal() {
    journalctl --sync
    journalctl --quiet --output cat --unit "$1" --priority "$2" --since "@${mark:-0}"
}

mark_journal() {
    journalctl --sync
    mark=$EPOCHREALTIME
}

has_logged() {
    [[ $(journal "$1" "$2") == *"$3"* ]]
}

# A walk restarts a service more often than systemd's limit on starts allows for.
restart() {
    systemctl reset-failed "$1"
    systemctl restart "$1"
}

install_packages() {
    apt-get install --yes --allow-downgrades -o Dpkg::Options::=--force-confold "$1"/*.deb \
        >/tmp/output 2>&1 || fail "apt-get: $(</tmp/output)"
}

# Makes a file for root alone of standard input.
store_credential() {
    install -D -m 600 /dev/stdin "/etc/credstore/$1"
}

# Sets these lines for a unit, as `systemctl edit` would.
edit_unit() {
    mkdir -p "/etc/systemd/system/$1.d"
    printf '%s\n' "${@:2}" >"/etc/systemd/system/$1.d/override.conf"
    systemctl daemon-reload
}

# Prints a token's line for the tokens file, and keeps the token as NAME.token.
make_token() {
    (umask 077 && openssl rand -hex 32 >"$1.token")
    echo "- {$2, token_sha256: $(tr -d '\n' <"$1.token" | sha256sum | cut -c-64)}"
}

become_admin() {
    GGAP_TOKEN=$(<admin.token)
    export GGAP_TOKEN
}

api() {
    curl --silent --show-error --fail-with-body --max-time "$PATIENCE" \
        --header "Authorization: Bearer ${GGAP_TOKEN:-}" "$GGAP_SERVER$1" "${@:2}"
}

# Whether the reply to a path meets a condition of jq.
api_has() {
    api "$1" | jq --exit-status "$2" >/dev/null
}

status_for_token() {
    GGAP_TOKEN=$(<"$1.token") api /v1/status --output /dev/null --write-out '%{http_code}' 2>/dev/null
}

# nginx stands in for an origin of synthetic bytes, and for a node that takes pushes.
start_origin() {
    mkdir -p /srv/origin/film
    head -c "$SEGMENT_SIZE" /dev/urandom >/srv/origin/film/seg-1.m4s
    cat >/etc/nginx/conf.d/origin.conf <<'END'
log_format signature $http_webhook_signature;
server {
    listen 127.0.0.1:8000;
    root /srv/origin;
    location /plan { access_log /var/log/nginx/pushes.log signature; return 204; }
}
END
    systemctl reload nginx
    eventually curl --fail --head "$ORIGIN/film/seg-1.m4s"
}

add_film() {
    ggap apply - >/dev/null <<END
{"contents": [{"id": "film", "items": [
    {"id": "1", "size": $SEGMENT_SIZE, "utility": 1, "url": "$ORIGIN/film/seg-1.m4s"}]}]}
END
}

configure_agent() {
    sed -i -e "s|^SERVER=.*|SERVER=$GGAP_SERVER|" -e 's|^NODE=.*|NODE=sbs-1|' \
        -e 's|^CAPACITY=.*|CAPACITY=10MB|' -e "s|^OPTIONS=.*|OPTIONS=$*|" /etc/ggapd/agent.env
}

agent_holds_film() {
    cmp /srv/origin/film/seg-1.m4s /var/cache/ggap-agent/film/seg-1.m4s &&
        api_has /v1/nodes/sbs-1 '.holds.film == ["1"]'
}

# One viewer gets the film from the node's disk, and the daemon comes to count just that.
view_and_count() {
    local before
    before=$(api /v1/savings | jq .local)
    prints HIT curl -fsS -o viewed -w '%header{x-cache}' "$SITE/film/seg-1.m4s"
    cmp viewed /srv/origin/film/seg-1.m4s
    eventually api_has /v1/savings ".local == $before + $SEGMENT_SIZE"
}
