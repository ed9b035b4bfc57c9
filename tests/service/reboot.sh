#!/usr/bin/env bash
# The next boot of the machine that install.sh has set up, and the end of its packages.
# shellcheck source=tests/service/common.sh
source /mnt/walks/common.sh

everything_starts_by_itself() {
    local unit
    for unit in ggapd.socket ggapd ggap-agent nginx; do
        prints active systemctl is-active "$unit"
    done
    GGAP_SERVER=https://127.0.0.1:8470
    become_admin
    api_has /v1/nodes/pushed '.capacity == 7654321'
    systemctl reload ggapd
    view_and_count
}

purging_stops_the_services_and_leaves_the_data() {
    local unit
    apt-get purge --yes ggapd ggap ggap-agent >/tmp/output 2>&1 || fail "apt-get: $(</tmp/output)"
    for unit in ggapd.socket ggapd ggap-agent; do
        prints inactive systemctl is-active "$unit"
    done
    test -f /var/lib/private/ggapd/ggapd.db
    test -f /var/cache/ggap-agent/film/seg-1.m4s
    curl -fsS "$SITE/film/seg-1.m4s" | cmp - /srv/origin/film/seg-1.m4s
}

walk everything_starts_by_itself purging_stops_the_services_and_leaves_the_data
