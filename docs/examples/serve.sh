#!/usr/bin/env bash
# Runs a node's nginx in the foreground, on loopback, as any user: for trying things out.
set -euo pipefail

if (($# < 3)); then
    echo "usage: $0 AGENT_DIR PORT ORIGIN_URL [OPTION of ggap-site]..." >&2
    exit 2
fi
here=$(dirname -- "$(realpath -- "$0")")
generator=$here/ggap-site
[[ -e $generator ]] || generator=$here/../../conf/ggap-site

work=$(mktemp -d)
trap 'kill "${!:-}" 2>/dev/null && wait; rm -rf "$work" ${short:+"$short"}' EXIT
trap 'exit 0' INT TERM

# Through a link, nginx can reach the agent's socket in a directory of any name and length.
plain='^[A-Za-z0-9/._-]{1,80}$'
[[ $work =~ $plain ]] || short=$(mktemp -d -p /tmp)
home=${short:-$work} directory=$(realpath -m -- "$1")
if [[ ! $directory =~ $plain ]]; then
    ln -s -- "$directory" "$home/dir"
    directory=$home/dir
fi
bash "$generator" --dir "$directory" --listen "127.0.0.1:$2" --origin "$3" \
    --cache-dir "$home/cache" --include "$home/site" --nginx-conf "$home/nginx.conf" "${@:4}" \
    >"$work/site.conf"

# root's workers would be nobody, who may not enter the work folder.
cat >"$work/nginx.conf" <<END
$( ((EUID)) || echo 'user root;')
daemon off; pid nginx.pid; error_log stderr;
events { worker_connections 1000; }
http {
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    include site.conf;
}
END
PATH=$PATH:/usr/sbin nginx -e stderr -p "$work" -c nginx.conf &
wait "$!"
