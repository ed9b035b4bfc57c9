#!/usr/bin/env bash
# From the last release's packages, running and with edited settings, to today's.
# shellcheck source=tests/service/common.sh
source /mnt/walks/common.sh

the_release_runs() {
    install_packages /mnt/released
    make_token admin 'role: admin' | store_credential ggapd.tokens
    store_credential ggap-agent.token <admin.token
    # shellcheck disable=SC2016 # the daemon expands it
    sed -i 's|tokens_file: none|tokens_file: $CREDENTIALS_DIRECTORY/ggapd.tokens|' \
        /etc/ggapd/ggapd.yaml
    restart ggapd
    become_admin
    start_origin
    add_film
    configure_agent --origin "$ORIGIN" --serve-url "$SITE" --heartbeat 1s \
        --token-file /run/credentials/ggap-agent.service/ggap-agent.token
    systemctl --quiet enable --now ggap-agent
    eventually agent_holds_film
    ggap backup before.backup >/dev/null
}

count_fetches() {
    grep -c '"GET /film/' /var/log/nginx/access.log
}

new_packages_restart_both_and_keep_everything() {
    local daemon agent version settings
    daemon=$(property ggapd MainPID) agent=$(property ggap-agent MainPID)
    version=$(api /v1/nodes/sbs-1/plan | jq .version)
    settings=$(cat /etc/ggapd/{ggapd.yaml,agent.env})
    install_packages /mnt/packages
    runs_anew ggapd "$daemon"
    runs_anew ggap-agent "$agent"
    prints inactive systemctl is-active ggapd.socket
    prints "$settings" cat /etc/ggapd/{ggapd.yaml,agent.env}
    api_has /v1/nodes/sbs-1/plan ".version == $version"
    systemctl reload ggapd
    eventually agent_holds_film
    prints 1 count_fetches
    ggap-site --install >/dev/null
    view_and_count
}

going_back_takes_the_older_backup() {
    systemctl stop ggap-agent ggapd
    install_packages /mnt/released
    systemctl stop ggapd
    mv /var/lib/private/ggapd /var/lib/private/ggapd.old
    ggap restore before.backup --state /var/lib/private/ggapd >/dev/null
    restart ggapd
    api_has /v1/contents/film '.items | length == 1'
}

walk the_release_runs new_packages_restart_both_and_keep_everything going_back_takes_the_older_backup
