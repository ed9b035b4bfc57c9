/* The daemon's configuration: defaults, then the YAML file, then flags. One thread at a time. */
#ifndef GGAP_DAEMON_CONFIG_H
#define GGAP_DAEMON_CONFIG_H

#include "api/api.h"
#include "base/log.h"
#include "delivery/delivery.h"
#include "http/tls.h"
#include "http/tokens.h"
#include "planner/liveness.h"
#include "solver/solver.h"

struct config {
    const char *reload_socket; /* the value of --reload, in argv */
    char *listen;
    char *state;
    struct cluster_settings cluster;
    enum log_level log_level;
    struct solver_settings solver;
    double settle, max_delay; /* seconds */
    int64_t max_fill;
    struct improver_settings idle;
    double demand_interval; /* seconds */
    struct recording_limits change_log;
    struct liveness_settings nodes;
    bool untrusted_serve_viewers;
    struct delivery_settings push;
    char *tokens_file;
    struct tree hosts;
    bool allow_unauthenticated;
    struct tls_files tls_files;
    const struct tokens *tokens; /* these two are read from their files, or NULL */
    const struct tls *tls;
    int64_t body_limit;
    struct http_limits http_limits;
    struct api_limits api_limits;
};

#define CONFIG_EXPOSED                                                                      \
    "is open beyond loopback, without tokens; set auth.tokens_file, or let anyone in with " \
    "\"auth: {allow_unauthenticated: true}\""

enum config_outcome {
    CONFIG_RUN,     /* start the daemon */
    CONFIG_DONE,    /* --help, --version or --check-config has printed its answer: exit 0 */
    CONFIG_RELOAD,  /* ask the daemon at `reload_socket` to reload; no file has been read */
    CONFIG_INVALID, /* the cause has been logged: exit 2 */
};

/* Fills `config` from the command line and the file that it names. Clear it in every case. */
enum config_outcome config_load(struct config *config, int argc, char *const *argv);
/*
 * The same for a daemon that runs. An option that needs a restart keeps its `running` value, and is
 * named in a warning. False after logging the cause.
 */
bool config_reload(struct config *config, int argc, char *const *argv,
                   const struct config *running);
void config_clear(struct config *config);

#endif
