#!/usr/bin/env bash
# From new packages to a secured daemon and a node that serves.
# shellcheck source=tests/service/common.sh
source /mnt/walks/common.sh

readonly CONFIG=/etc/ggapd/ggapd.yaml

installing_starts_only_the_daemon() {
    install_packages /mnt/packages
    prints active systemctl is-active ggapd
    prints inactive systemctl is-active ggapd.socket
    prints inactive systemctl is-active ggap-agent
    api /readyz >/dev/null
    test -f /var/lib/ggapd/ggapd.db
    prints 10min property ggapd TimeoutStartUSec
    prints "" journal ggapd warning
    systemctl reload ggapd
    start_origin
    add_film
}

# The authority is the certificate itself.
make_certificate() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=ggapd \
        -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem 2>/dev/null
    cp cert.pem /usr/local/share/ca-certificates/ggapd.crt
    update-ca-certificates >/dev/null 2>&1
}

# The reload must fail with the cause $1 in the journal, and leave the daemon serving as it was.
reload_fails() {
    local daemon
    daemon=$(property ggapd MainPID)
    mark_journal
    refused systemctl reload ggapd
    eventually has_logged ggapd err "$1"
    prints active systemctl is-active ggapd
    prints "$daemon" property ggapd MainPID
    api /v1/status >/dev/null
}

credentials_give_tokens_and_tls_and_signatures() {
    make_certificate
    store_credential ggapd.certificate <cert.pem
    store_credential ggapd.key <key.pem
    echo "whsec_$(openssl rand -base64 32)" | store_credential ggapd.push-secret
    {
        make_token admin 'role: admin'
        make_token agent 'role: node, nodes: [sbs-1], zones: [default], max_capacity: 10MB'
    } | store_credential ggapd.tokens
    cat >"$CONFIG" <<'END'
auth: {tokens_file: $CREDENTIALS_DIRECTORY/ggapd.tokens}
tls: {certificate: $CREDENTIALS_DIRECTORY/ggapd.certificate, key: $CREDENTIALS_DIRECTORY/ggapd.key}
push: {secret_file: $CREDENTIALS_DIRECTORY/ggapd.push-secret}
END
    cp "$CONFIG" good.yaml
    CREDENTIALS_DIRECTORY=/etc/credstore ggapd --config "$CONFIG" --check-config >/dev/null
    reload_fails "/etc/credstore/ggapd.tokens has changed"
    restart ggapd
    GGAP_SERVER=https://127.0.0.1:8470
    refused ggap status
    become_admin
    api /v1/nodes/pushed -X PUT -o /dev/null \
        -d "{\"capacity\": \"1MB\", \"zone\": \"other\", \"push_url\": \"$ORIGIN/plan\"}"
    eventually grep '^v1,' /var/log/nginx/pushes.log
}

a_reload_is_in_force_when_it_returns() {
    local update
    update=$(jq -n '{contents: [{id: "parts", items: [range(10) | {id: ., size: 1}]}]}')
    echo 'limits: {objects: 10}' >>"$CONFIG"
    systemctl reload ggapd
    refused api '/v1/updates?dry_run=1' -d "$update"
    cp good.yaml "$CONFIG"
    systemctl reload ggapd
    api '/v1/updates?dry_run=1' -d "$update" >/dev/null
}

a_bad_configuration_fails_the_reload() {
    echo 'placement: {gap: 7}' >>"$CONFIG"
    reload_fails "ggapd.yaml:4: placement.gap"
    # Valid, so only the running daemon can know better.
    grep -v ^tls good.yaml >"$CONFIG"
    reload_fails "turning TLS on or off needs a restart"
    cp good.yaml "$CONFIG"
    systemctl reload ggapd
    prints serving property ggapd StatusText
}

a_changed_credential_fails_the_reload_until_a_restart() {
    touch /etc/credstore/ggapd.tokens
    systemctl reload ggapd
    make_token reader 'role: reader' >>/etc/credstore/ggapd.tokens
    reload_fails "/etc/credstore/ggapd.tokens has changed"
    prints 401 status_for_token reader
    restart ggapd
    prints 200 status_for_token reader
    mv /etc/credstore/ggapd.key .
    reload_fails "/etc/credstore/ggapd.key has changed"
    mv ggapd.key /etc/credstore
    systemctl reload ggapd
}

files_of_a_group_rotate_by_reload() {
    groupadd --system ggapd-secrets
    install -m 640 -g ggapd-secrets /etc/credstore/ggapd.tokens cert.pem key.pem /etc/ggapd
    cat >"$CONFIG" <<'END'
auth: {tokens_file: /etc/ggapd/ggapd.tokens}
tls: {certificate: /etc/ggapd/cert.pem, key: /etc/ggapd/key.pem}
END
    reload_fails "Permission denied"
    edit_unit ggapd.service '[Service]' SupplementaryGroups=ggapd-secrets
    restart ggapd
    make_token rotated 'role: reader' >>/etc/ggapd/ggapd.tokens
    echo "not a certificate" >/etc/ggapd/cert.pem
    reload_fails /etc/ggapd/cert.pem
    prints 401 status_for_token rotated
    cat cert.pem >/etc/ggapd/cert.pem
    systemctl reload ggapd
    prints 200 status_for_token rotated
    make_token wrong 'role: owner' >>/etc/ggapd/ggapd.tokens
    reload_fails /etc/ggapd/ggapd.tokens:5
    cp good.yaml "$CONFIG"
    systemctl reload ggapd
}

a_bad_configuration_leaves_it_stopped() {
    echo 'listn: 127.0.0.1:1' >>"$CONFIG"
    refused restart ggapd
    prints failed systemctl is-active ggapd
    cp good.yaml "$CONFIG"
    restart ggapd
}

an_agent_without_settings_says_what_it_lacks() {
    mark_journal
    refused systemctl start ggap-agent
    prints failed systemctl is-active ggap-agent
    eventually has_logged ggap-agent err --node
}

the_agent_fills_with_its_token() {
    mark_journal
    store_credential ggap-agent.token <agent.token
    configure_agent --origin "$ORIGIN" --serve-url "$SITE" --heartbeat 1s \
        --token-file /run/credentials/ggap-agent.service/ggap-agent.token
    systemctl --quiet enable --now ggap-agent
    eventually agent_holds_film
}

nginx_serves_and_the_agent_counts() {
    ggap-site --install >/dev/null
    view_and_count
    echo "outside the catalogue" >/srv/origin/other.txt
    prints MISS curl -fsS -o viewed -w '%header{x-cache}' "$SITE/other.txt"
    cmp viewed /srv/origin/other.txt
    eventually api_has /v1/savings '.origin > 0'
    prints "" journal ggap-agent warning
    prints "" grep -v '\[notice\]' /var/log/nginx/error.log
}

# Sends the signal $2 to a service, and waits for systemd to replace its process.
comes_back() {
    local process
    process=$(property "$1" MainPID)
    systemctl reset-failed "$1"
    kill "-$2" "$process"
    eventually runs_anew "$1" "$process"
}

both_come_back_after_a_kill() {
    api /v1/nodes/pushed -X PATCH -d '{"capacity": 1234567}' >/dev/null
    comes_back ggapd KILL
    api_has /v1/nodes/pushed '.capacity == 1234567'
    systemctl reload ggapd
    comes_back ggap-agent KILL
    view_and_count
}

has_pinged_since() {
    (($(property "$1" WatchdogTimestampMonotonic) > $2))
}

the_watchdog_replaces_a_stalled_service() {
    local unit
    for unit in ggapd ggap-agent; do
        edit_unit "$unit.service" '[Service]' WatchdogSec=3s
        restart "$unit"
        eventually has_pinged_since "$unit" "$(property "$unit" WatchdogTimestampMonotonic)"
        mark_journal
        comes_back "$unit" STOP
        has_logged "$unit" err "Watchdog timeout"
        systemctl --quiet revert "$unit"
        restart "$unit"
    done
}

the_socket_holds_the_port() {
    systemctl reset-failed ggapd
    systemctl stop ggapd
    systemctl --quiet enable --now ggapd.socket ggapd.service
    systemctl reload ggapd
    systemctl stop ggap-agent ggapd.service 2>/dev/null
    api /v1/status >/dev/null
    edit_unit ggapd.socket '[Socket]' ListenStream=127.0.0.1:443
    systemctl stop ggapd.socket ggapd.service
    systemctl start ggapd.socket ggap-agent
    GGAP_SERVER=https://127.0.0.1 api /v1/status >/dev/null
}

a_backup_is_restored() {
    local revision
    ggap backup ggapd.backup >/dev/null
    revision=$(api /v1/nodes/pushed -X DELETE | jq .revision)
    systemctl reset-failed ggapd
    systemctl stop ggapd.socket ggapd.service
    mv /var/lib/private/ggapd /var/lib/private/ggapd.old
    ggap restore ggapd.backup --state /var/lib/private/ggapd >/dev/null
    systemctl start ggapd.socket ggapd.service
    api_has /v1/nodes/pushed '.capacity == 1234567'
    api /v1/nodes/pushed -X PATCH -d '{"capacity": 7654321}' |
        jq --exit-status ".revision > $revision" >/dev/null
}

walk installing_starts_only_the_daemon \
    credentials_give_tokens_and_tls_and_signatures \
    a_reload_is_in_force_when_it_returns \
    a_bad_configuration_fails_the_reload \
    a_changed_credential_fails_the_reload_until_a_restart \
    files_of_a_group_rotate_by_reload \
    a_bad_configuration_leaves_it_stopped \
    an_agent_without_settings_says_what_it_lacks \
    the_agent_fills_with_its_token \
    nginx_serves_and_the_agent_counts \
    both_come_back_after_a_kill \
    the_watchdog_replaces_a_stalled_service \
    the_socket_holds_the_port \
    a_backup_is_restored
