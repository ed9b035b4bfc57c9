# ggapd --config ggapd.yaml
#
# Every key is optional, and the values here are the defaults. A flag overrides its key.
# Check a change with: ggapd --config ggapd.yaml --check-config
# Apply it with SIGHUP, or: systemctl reload ggapd. The log names any key that needs a restart.
# A file's path may start with $CREDENTIALS_DIRECTORY/, for a credential from systemd.

# Where the API listens. Port 0 takes a free port. Quote an IPv6 address: "[::1]:8470".
# Not used while ggapd.socket is active.
listen: 127.0.0.1:8470

# The directory of the store. A relative path starts from the working directory.
# Without this key it is $STATE_DIRECTORY if that is set: /var/lib/ggapd under ggapd.service.
state: ggapd-state

# error, warning, info or debug.
log_level: info

placement:
  # auto is for production; paper is the published 1/6-approximation; exact proves the optimum
  # of small zones.
  algorithm: auto
  # A solve ends at the time limit, within `gap` of the proved bound, or when it stalls.
  time_limit: 2s
  gap: 0.003
  # The share of utility that may be given up to avoid moving bytes.
  stability: 0.01
  # 0 is one thread for each processor.
  threads: 0
  # Solve once events have paused for `settle`, and no later than `max_delay` after the first.
  settle: 20ms
  max_delay: 1s
  # The most that one plan asks a node to fetch; later plans go on as it reports. 0 is no limit.
  max_fill: 0
  # Once no solve has run for `idle_after`, those that the time limit cut short go on at low
  # priority, in turns that double in length up to `idle_limit`. 0s switches that off.
  idle_after: 2s
  idle_limit: 1m

demand:
  # Renew a zone's forecast each time that its traffic reports pass a multiple of this.
  interval: 5m

change_log:
  # The changes of the input that `ggap log` keeps, and as many routine ones; 0 keeps none.
  entries: 1000
  # The old values to keep for `ggap undo`, besides those of the last large change.
  size: 32MiB

# These matter only when `state` is a PostgreSQL database. All its daemons use one lease.
cluster:
  # What this daemon is called in status and on the dashboard; auto is HOST:PORT.
  name: auto
  # A daemon that the database has not heard from for this long loses its zones.
  lease: 5s

nodes:
  # A node is lagging once its plan has not been stored for this long.
  lag_after: 30s
  # How long a full disk limits a node to what it holds. It doubles each time, up to 32 times this.
  full_pause: 1h
  # A node with more recent silences than this is held out of the placement. 0 switches that off.
  flap_limit: 4
  # A silence counts half after this long, or after 10 ttls if that is longer.
  flap_half_life: 5m
  # The longest that a node is held out after its last flap.
  flap_max_hold: 1d
  # The share of a zone's nodes, or of its capacity, whose silence is an outage.
  outage_share: 0.3
  # How long silent nodes keep their shares in an outage. 0 switches that off.
  outage_hold: 5m
  # Route viewers to nodes that are not trusted, too. Nothing checks the bytes that those send.
  untrusted_serve_viewers: false

push:
  # Plans are pushed to these address ranges only. Add those of your nodes.
  allow: [127.0.0.0/8, "::1/128"]
  # The deadline of one push, from name lookup to reply.
  timeout: 10s
  # The pause after a failed push doubles from retry_min to retry_max.
  retry_min: 500ms
  retry_max: 1m
  # A file of secrets, one to a line, that sign pushes as Standard Webhooks specifies.
  secret_file: none
  # The authorities to trust for pushes over https, in place of the system's.
  ca_file: none

auth:
  # A YAML list of bearer tokens, each like {token: TEXT, role: node, nodes: [sbs-1]}.
  # The roles are node (for ggap-agent), controller, reader and admin. A node or a controller can be
  # limited by zones, max_demand and max_capacity.
  tokens_file: none
  # Without tokens: the names, besides localhost, that a request's Host and Origin may give.
  hosts: none
  # Listening beyond loopback without tokens is refused, unless this is true.
  allow_unauthenticated: false

tls:
  # With a certificate and its key, both in PEM, the daemon serves only HTTPS.
  certificate: none
  key: none
  # Require a client certificate from one of the authorities in this file.
  client_ca: none

limits:
  # A larger request body gets 413.
  body: 64MiB
  # How deep objects and lists may nest in a body.
  nesting: 32
  # The most objects and lists in a body; it may have three times as many values.
  objects: 4000000
  # The most open connections.
  connections: 49152
  # The most long polls that wait at once.
  polls: 16384
  # The most writes and reports that wait at once.
  writes: 16384
  # Refuse a write that drops more from the nodes than this size, or this share of all placed
  # bytes, unless it is forced: try 0.25. A size of 0 and a share of 1 are no limit.
  drop: 0
  drop_share: 1
  # The memory for all request bodies together; at least two of the largest fit.
  body_memory: 256MiB
  # The memory for large replies that clients have yet to read.
  reply_memory: 256MiB
  # How long a client may take to send a request, and again to read the reply.
  request_time: 5m
