#!/usr/bin/env bash
# Runs nginx with conf/nginx.conf in the foreground, on loopback, as any user: for trying things out.
set -euo pipefail

if (($# != 3)); then
    echo "usage: $0 AGENT_DIR PORT ORIGIN_URL" >&2
    exit 2
fi
directory=$(realpath -m -- "$1") port=$2 origin=${3%/}
site=$(<"$(dirname "$0")/../../conf/nginx.conf")
site=${site/listen 8080/"listen 127.0.0.1:$port"}
site=${site/\/var\/cache\/ggap-agent/"\"$directory\""}
site=${site/http:\/\/origin.example/"$origin"}

work=$(mktemp -d)
trap 'kill "$!" 2>/dev/null && wait; rm -rf "$work"' EXIT
trap 'exit 0' INT TERM
cat >"$work/nginx.conf" <<END
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    $site
}
END
PATH=$PATH:/usr/sbin nginx -e stderr -p "$work" -c nginx.conf &
wait "$!"
