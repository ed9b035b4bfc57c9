/* The options about logs that `ingest` and `replay` share. Main thread only. */
#ifndef GGAP_CLI_LOG_OPTIONS_H
#define GGAP_CLI_LOG_OPTIONS_H

#include "cli/client.h"
#include "import/log/log_settings.h"

/* First in the settings of both. `replay` calls no daemon, and uses only `client.json`. */
struct log_options {
    struct client_settings client;
    struct log_settings log;
    const char *since, *until; /* read once the time zone is known */
};

/* clang-format off */
#define LOG_OPTIONS \
    {"node", "NODE", "the node of every request, whatever the logs say", log_options_set_node, \
     NULL}, \
    {"rename", "FROM=TO", "for the nodes that logs name, as in 'FRA*=frankfurt'; repeatable", \
     log_options_add_rename, NULL}, \
    {"format", "NAME", "the format of the logs", log_options_set_format, log_options_describe_format}, \
    {"column", "F=NAME", "the column or key for a field, as in bytes=sent; repeatable", \
     log_options_add_column, NULL}, \
    {"time-zone", "TZ", "of times that name none: +02:00, Europe/Berlin or local (default UTC)", \
     log_options_set_time_zone, NULL}, \
    {"date-order", "NAME", "of dates such as 01/02/2025", log_options_set_date_order, \
     log_options_describe_date_order}, \
    {"since", "TIME", "leave out what is earlier: a date and time, or an age such as 7d", \
     log_options_set_since, NULL}, \
    {"until", "TIME", "leave out what is not earlier", log_options_set_until, NULL}, \
    {"host", "PATTERN", "take only requests for this host; repeatable", log_options_add_host, \
     NULL}, \
    {"keep-hosts", NULL, "tell files apart by their host too, not only by path", \
     log_options_set_keep_hosts, NULL}, \
    {"keep-query", "KEY", "a query parameter that selects the file; repeatable", \
     log_options_add_parameter, NULL}
/* clang-format on */

/* For descriptions. */
#define LOG_HELP                                                                    \
    "A LOG is common or combined (nginx, Apache, Varnish), JSON lines, W3C\n"       \
    "(CloudFront, IIS), Squid, or CSV such as time,node,content,bytes. It may be\n" \
    "in gzip and in any order; - is standard input, and NODE=LOG names its node.\n"

remote_setter log_options_set_node, log_options_add_rename, log_options_set_format,
    log_options_add_column, log_options_set_time_zone, log_options_set_date_order,
    log_options_set_since, log_options_set_until, log_options_add_host, log_options_set_keep_hosts,
    log_options_add_parameter;
void log_options_describe_format(const void *settings, struct buffer *out);
void log_options_describe_date_order(const void *settings, struct buffer *out);

/* The reader's settings, with --since and --until worked out. False after reporting a fault. */
bool log_options_finish(const struct log_options *options, struct log_settings *settings);

#endif
