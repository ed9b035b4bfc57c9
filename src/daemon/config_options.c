/* The table of options, and a parser for each type of value. */
#include "daemon/config_options.h"

#include <assert.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"
#include "http/hosts.h"
#include "store/database_url.h"

typedef const char *number_parser(const char *text, double *number);

static char *parse_in_range(const struct config_option *option, number_parser *parse,
                            const char *text, double *field)
{
    double value = 0;
    double least = 0;
    double most = 0;
    const char *fault = parse(text, &value);
    if (fault)
        return memory_copy_text(fault);
    parse(option->least, &least);
    parse(option->most, &most);
    if (value < least || value > most)
        return memory_format("must be from %s to %s", option->least, option->most);
    *field = value;
    return NULL;
}

static char *parse_duration(const struct config_option *option, const char *text, void *field)
{
    return parse_in_range(option, units_parse_duration, text, field);
}

static char *parse_number(const struct config_option *option, const char *text, void *field)
{
    return parse_in_range(option, units_parse_number, text, field);
}

static char *parse_count(const struct config_option *option, const char *text, void *field)
{
    double value = 0;
    char *fault = parse_number(option, text, &value);
    if (fault)
        return fault;
    if (value != floor(value))
        return memory_copy_text("must be a whole number");
    *(unsigned *)field = (unsigned)value;
    return NULL;
}

/* Exact, since a size is at most 2^53. */
static const char *parse_size_as_number(const char *text, double *number)
{
    int64_t bytes = 0;
    const char *fault = units_parse_size(text, &bytes);
    *number = (double)bytes;
    return fault;
}

static char *parse_size(const struct config_option *option, const char *text, void *field)
{
    double value = 0;
    char *fault = parse_in_range(option, parse_size_as_number, text, &value);
    if (!fault)
        *(int64_t *)field = (int64_t)value;
    return fault;
}

static void clear_text(void *field)
{
    free(*(char **)field);
    *(char **)field = NULL;
}

static char *store_text(const char *fault, const char *text, void *field)
{
    if (fault)
        return memory_copy_text(fault);
    clear_text(field);
    *(char **)field = memory_copy_text(text);
    return NULL;
}

static char *parse_endpoint(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    struct address_endpoint endpoint;
    return store_text(address_parse_endpoint(text, &endpoint), text, field);
}

static char *parse_location(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    return store_text(database_url_check_location(text), text, field);
}

static char *parse_name(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    char *printable = memory_copy_text(text);
    text_make_printable(printable);
    bool is_name = *text && strlen(text) < ROSTER_NAME_SIZE && strcmp(printable, text) == 0;
    free(printable);
    return store_text(is_name ? NULL : "must be 1 to 255 bytes of printable text", text, field);
}

static char *parse_level(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    for (enum log_level level = LOG_LEVEL_ERROR; level <= LOG_LEVEL_DEBUG; level++) {
        if (strcasecmp(text, log_level_name(level)) == 0) {
            *(enum log_level *)field = level;
            return NULL;
        }
    }
    return memory_copy_text("must be one of: error, warning, info, debug");
}

static char *parse_algorithm(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    if (solver_find_algorithm(text, field))
        return NULL;
    return memory_format("must be one of: %s", solver_algorithm_names().text);
}

static char *parse_range(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    return memory_copy_text(address_list_add(field, text));
}

static void clear_ranges(void *field)
{
    address_list_clear(field);
}

static void clear_secrets(void *field)
{
    const struct signature_keys **keys = field;
    refcount_release(*keys);
    *keys = NULL;
}

static char *parse_secrets(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    clear_secrets(field);
    return strcmp(text, "none") == 0 ? NULL : signature_read_keys(text, field);
}

static char *parse_file(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    return store_text(*text ? NULL : "must be the path of a file, or none",
                      strcmp(text, "none") == 0 ? NULL : text, field);
}

static char *parse_switch(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    *(bool *)field = strcasecmp(text, "true") == 0 || strcasecmp(text, "yes") == 0;
    if (*(bool *)field || strcasecmp(text, "false") == 0 || strcasecmp(text, "no") == 0)
        return NULL;
    return memory_copy_text("must be true or false");
}

static char *parse_host(const struct config_option *option, const char *text, void *field)
{
    (void)option;
    return strcmp(text, "none") == 0 ? NULL : memory_copy_text(hosts_add(field, text));
}

static void clear_hosts(void *field)
{
    tree_clear(field);
}

static const struct config_type file = {"FILE", parse_file, clear_text, false};
static const struct config_type yes_or_no = {"true|false", parse_switch, NULL, false};
static const struct config_type names = {"NAMES", parse_host, clear_hosts, true};
static const struct config_type duration = {"TIME", parse_duration, NULL, false};
static const struct config_type number = {"NUMBER", parse_number, NULL, false};
static const struct config_type count = {"N", parse_count, NULL, false};
static const struct config_type size = {"SIZE", parse_size, NULL, false};
static const struct config_type endpoint = {"HOST:PORT", parse_endpoint, clear_text, false};
static const struct config_type location = {"DIR|URL", parse_location, clear_text, false};
static const struct config_type name = {"NAME", parse_name, clear_text, false};
static const struct config_type level = {"LEVEL", parse_level, NULL, false};
static const struct config_type algorithm = {"NAME", parse_algorithm, NULL, false};
static const struct config_type ranges = {"RANGES", parse_range, clear_ranges, true};
static const struct config_type secrets = {"FILE", parse_secrets, clear_secrets, false};

#define AT(field) offsetof(struct config, field), sizeof(__typeof__((struct config){0}.field))

/* The options of a section stay together. */
const struct config_option config_options[] = {
    {"listen", "listen", &endpoint, AT(listen), NULL, NULL, "127.0.0.1:8470",
     "Where the API listens; port 0 takes a free port.", CONFIG_RESTARTS},
    {"state", "state", &location, AT(state), NULL, NULL, "ggapd-state",
     "The directory of the store, or the postgresql:// URL of a shared one.", CONFIG_RESTARTS},
    {"log_level", "log-level", &level, AT(log_level), NULL, NULL, "info",
     "The least severe lines to log: error, warning, info or debug.", CONFIG_RELOADS},
    {"placement.algorithm", "algorithm", &algorithm, AT(solver.algorithm), NULL, NULL, "auto",
     "The algorithm that computes placements.", CONFIG_RELOADS},
    {"placement.time_limit", "time-limit", &duration, AT(solver.time_limit), "1ms", "1d", "2s",
     "The longest that one solve may take.", CONFIG_RELOADS},
    {"placement.gap", "gap", &number, AT(solver.gap), "0", "1", "0.003",
     "Stop a solve once it is within this share of the bound.", CONFIG_RELOADS},
    {"placement.stability", "stability", &number, AT(solver.stability), "0", "1", "0.01",
     "The share of utility that may be given up to avoid moving bytes.", CONFIG_RELOADS},
    {"placement.threads", "threads", &count, AT(solver.threads), "0", "1024", "0",
     "Threads for a solve; 0 is one for each processor.", CONFIG_RELOADS},
    {"placement.settle", "settle", &duration, AT(settle), "0s", "1h", "20ms",
     "Solve once events have paused for this long.", CONFIG_RELOADS},
    {"placement.max_delay", "max-delay", &duration, AT(max_delay), "0s", "1h", "1s",
     "Solve this long after an event, even if more keep coming.", CONFIG_RELOADS},
    {"placement.max_fill", "max-fill", &size, AT(max_fill), "0", "9PB", "0",
     "The most that one plan asks a node to fetch; 0 is no limit.", CONFIG_RELOADS},
    {"placement.idle_after", "idle-after", &duration, AT(idle.after), "0s", "1d", "2s",
     "Go on with solves that were cut short once none has run for this long.", CONFIG_RELOADS},
    {"placement.idle_limit", "idle-limit", &duration, AT(idle.limit), "0s", "1d", "1m",
     "The longest turn of that idle work; 0 switches it off.", CONFIG_RELOADS},
    {"demand.interval", "demand-interval", &duration, AT(demand_interval), "1s", "30d", "5m",
     "Renew a zone's forecast each time that its reports pass a multiple of this.", CONFIG_RELOADS},
    {"change_log.entries", "change-log-entries", &count, AT(change_log.entries), "0", "100000",
     "1000", "The changes of the input to keep, and as many routine ones; 0 keeps none.",
     CONFIG_RELOADS},
    {"change_log.size", "change-log-size", &size, AT(change_log.size), "0", "1TiB", "32MiB",
     "The old values to keep for undo, besides those of the last large change.", CONFIG_RELOADS},
    {"cluster.name", "name", &name, AT(cluster.name), NULL, NULL, "auto",
     "What this daemon is called among those on one database; auto is HOST:PORT.", CONFIG_RESTARTS},
    {"cluster.lease", "lease", &duration, AT(cluster.lease), "500ms", "10m", "5s",
     "A daemon that the database has not heard from for this long loses its zones.",
     CONFIG_RESTARTS},
    {"nodes.lag_after", "lag-after", &duration, AT(nodes.lag_after), "0s", "30d", "30s",
     "A node is lagging once its plan has not been stored for this long.", CONFIG_RELOADS},
    {"nodes.full_pause", "full-pause", &duration, AT(nodes.full_pause), "1ms", "30d", "1h",
     "How long a full disk limits a node; it doubles each time, up to 32 times this.",
     CONFIG_RELOADS},
    {"nodes.flap_limit", "flap-limit", &count, AT(nodes.damping.limit), "0", "1000", "4",
     "A node with more recent silences than this is held out; 0 switches that off.",
     CONFIG_RELOADS},
    {"nodes.flap_half_life", "flap-half-life", &duration, AT(nodes.damping.half_life), "1ms", "30d",
     "5m", "A silence counts half after this long, or after 10 ttls if that is longer.",
     CONFIG_RELOADS},
    {"nodes.flap_max_hold", "flap-max-hold", &duration, AT(nodes.damping.max_hold), "1ms", "30d",
     "1d", "The longest that a node is held out after its last flap.", CONFIG_RELOADS},
    {"nodes.outage_share", "outage-share", &number, AT(nodes.outage.share), "0", "1", "0.3",
     "The share of a zone's nodes, or of its capacity, whose silence is an outage.",
     CONFIG_RELOADS},
    {"nodes.outage_hold", "outage-hold", &duration, AT(nodes.outage.hold), "0s", "30d", "5m",
     "How long nodes keep their shares in an outage; 0 switches that off.", CONFIG_RELOADS},
    {"nodes.untrusted_serve_viewers", "untrusted-serve-viewers", &yes_or_no,
     AT(untrusted_serve_viewers), NULL, NULL, "false",
     "Route viewers to nodes that are not trusted, too.", CONFIG_RELOADS},
    {"push.allow", "push-allow", &ranges, AT(push.allow), NULL, NULL, "127.0.0.0/8,::1/128",
     "The only address ranges that plans are pushed to.", CONFIG_RELOADS},
    {"push.timeout", "push-timeout", &duration, AT(push.timeout), "1ms", "1h", "10s",
     "The deadline of one push.", CONFIG_RELOADS},
    {"push.retry_min", "push-retry-min", &duration, AT(push.retry_min), "1ms", "1d", "500ms",
     "The pause after a first failed push; it doubles with each failure.", CONFIG_RELOADS},
    {"push.retry_max", "push-retry-max", &duration, AT(push.retry_max), "1ms", "1d", "1m",
     "The longest pause between pushes to a failing node.", CONFIG_RELOADS},
    {"push.secret_file", "push-secret-file", &secrets, AT(push.keys), NULL, NULL, "none",
     "Sign pushes with each secret in this file, one to a line.", CONFIG_RELOADS},
    {"push.ca_file", "push-ca-file", &file, AT(push.ca_file), NULL, NULL, "none",
     "The authorities to trust for pushes over https, in place of the system's.", CONFIG_RELOADS},
    {"auth.tokens_file", "tokens-file", &file, AT(tokens_file), NULL, NULL, "none",
     "Require a bearer token from this YAML file.", CONFIG_RELOADS},
    {"auth.hosts", "hosts", &names, AT(hosts), NULL, NULL, "none",
     "Without tokens: the names, besides localhost, that Host and Origin may give.",
     CONFIG_RELOADS},
    {"auth.allow_unauthenticated", "allow-unauthenticated", &yes_or_no, AT(allow_unauthenticated),
     NULL, NULL, "false", "Listen beyond loopback even without tokens.", CONFIG_RELOADS},
    {"tls.certificate", "tls-certificate", &file, AT(tls_files.certificate), NULL, NULL, "none",
     "Serve only HTTPS, with this PEM certificate and its chain.", CONFIG_RELOADS},
    {"tls.key", "tls-key", &file, AT(tls_files.key), NULL, NULL, "none",
     "The certificate's key, without a passphrase.", CONFIG_RELOADS},
    {"tls.client_ca", "tls-client-ca", &file, AT(tls_files.client_ca), NULL, NULL, "none",
     "Require a client certificate from one of these authorities.", CONFIG_RELOADS},
    {"limits.body", "body-limit", &size, AT(body_limit), "1kB", "2GiB", "64MiB",
     "The largest request body.", CONFIG_RESTARTS},
    {"limits.nesting", "nesting-limit", &count, AT(api_limits.json.nesting), "8", "1000", "32",
     "How deep objects and lists may nest in a body.", CONFIG_RELOADS},
    {"limits.objects", "object-limit", &count, AT(api_limits.json.objects), "10", "1000000000",
     "4000000", "The most objects and lists in a body; it may have three times as many values.",
     CONFIG_RELOADS},
    {"limits.connections", "connection-limit", &count, AT(http_limits.connections), "1", "1000000",
     "49152", "The most open connections.", CONFIG_RESTARTS},
    {"limits.polls", "poll-limit", &count, AT(api_limits.polls), "1", "1000000", "16384",
     "The most long polls that wait at once.", CONFIG_RELOADS},
    {"limits.writes", "write-limit", &count, AT(api_limits.writes), "1", "1000000", "16384",
     "The most writes and reports that wait at once.", CONFIG_RELOADS},
    {"limits.drop", "drop-limit", &size, AT(api_limits.drop.size), "0", "9PB", "0",
     "Refuse a write that drops more from the nodes, unless it is forced; 0 is no limit.",
     CONFIG_RELOADS},
    {"limits.drop_share", "drop-share-limit", &number, AT(api_limits.drop.share), "0", "1", "1",
     "The same, as a share of all placed bytes; 1 is no limit.", CONFIG_RELOADS},
    {"limits.body_memory", "body-memory", &size, AT(http_limits.body_memory), "1kB", "1TiB",
     "256MiB", "The memory for all request bodies together; at least two of the largest fit.",
     CONFIG_RESTARTS},
    {"limits.reply_memory", "reply-memory", &size, AT(api_limits.reply_memory), "1kB", "1TiB",
     "256MiB", "The memory for large replies that clients have yet to read.", CONFIG_RESTARTS},
    {"limits.request_time", "request-time", &duration, AT(http_limits.request_time), "100ms", "1d",
     "5m", "How long a client may take to send a request, and again to read the reply.",
     CONFIG_RESTARTS},
};

const size_t config_option_count = ARRAY_LENGTH(config_options);

void config_option_clear(const struct config_option *option, struct config *config)
{
    if (option->type->clear)
        option->type->clear((char *)config + option->offset);
}

bool config_option_keep(const struct config_option *option, const struct config *running,
                        struct config *fresh)
{
    const char *kept = (const char *)running + option->offset;
    char *given = (char *)fresh + option->offset;
    bool is_text = option->type->clear == clear_text;
    assert(is_text || !option->type->clear);
    bool differs = memcmp(kept, given, option->size) != 0;
    if (is_text && *(char *const *)kept && *(char **)given)
        differs = strcmp(*(char *const *)kept, *(char **)given) != 0;
    if (is_text)
        store_text(NULL, *(char *const *)kept, given);
    else
        memcpy(given, kept, option->size);
    return differs;
}

static char *parse_value(const struct config_option *option, const char *text, void *field)
{
    static const char credentials[] = "$CREDENTIALS_DIRECTORY/";
    if (strcmp(option->type->placeholder, "FILE") != 0 ||
        strncmp(text, credentials, strlen(credentials)) != 0)
        return option->type->parse(option, text, field);
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    if (!folder)
        return memory_copy_text("needs the variable CREDENTIALS_DIRECTORY, which is not set");
    char *path = memory_format("%s/%s", folder, text + strlen(credentials));
    char *fault = option->type->parse(option, path, field);
    free(path);
    return fault;
}

static char *apply_one(const struct config_option *option, struct config *config, const char *text)
{
    char *fault = parse_value(option, text, (char *)config + option->offset);
    char *error = fault ? memory_format("\"%s\" %s", text_conceal(text), fault) : NULL;
    free(fault);
    return error;
}

char *config_option_apply(const struct config_option *option, struct config *config,
                          const char *text)
{
    if (!option->type->is_list)
        return apply_one(option, config, text);
    char *elements = memory_copy_text(text);
    char *error = NULL;
    for (char *rest = elements; rest && !error;) {
        const char *element = strsep(&rest, ", ");
        if (*element)
            error = apply_one(option, config, element);
    }
    free(elements);
    return error;
}
