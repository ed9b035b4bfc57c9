/*
 * ggap ingest: access logs in, traffic reports out. Every log is read before anything is sent, so
 * that the reports are in order of time, and a mistake is found while it costs nothing.
 */
#include <limits.h>
#include <math.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/commands.h"
#include "cli/ingest_nodes.h"
#include "cli/ingest_sender.h"
#include "cli/log_files.h"
#include "cli/log_options.h"
#include "cli/screen.h"
#include "json/write.h"

#define YEAR_1990 631152000.0

struct ingest_settings {
    struct log_options options;
    bool is_dry_run, prints_reports, skips_unknown;
};

struct ingest {
    const struct ingest_settings *settings;
    struct client *client; /* NULL in a dry run */
    struct log_tally *tally;
    struct ingest_nodes nodes;
    struct log_totals totals;
    struct ingest_outcome outcome;
};

static bool take_request(void *context, const struct log_request *request, struct error *error)
{
    struct ingest *ingest = context;
    return ingest_nodes_add(&ingest->nodes, request, error) &&
           log_tally_add(ingest->tally, request, error);
}

static const char *find_node(void *context, const char *path, struct error *error)
{
    return ingest_nodes_find(&((struct ingest *)context)->nodes, path, error);
}

static enum command_exit read_logs(struct ingest *ingest, char **operands)
{
    struct log_settings settings;
    if (!log_options_finish(&ingest->settings->options, &settings))
        return COMMAND_BAD_INPUT;
    if (ingest->client && !ingest_nodes_fetch(&ingest->nodes, ingest->client))
        return ingest->client->status;
    /* Half is left for the difference between this clock and the daemon's. */
    settings.now = clock_wall() + TRAFFIC_CLOCK_TOLERANCE / 2;
    struct log_consumer consumer = {take_request, ingest->client ? find_node : NULL, ingest};
    return log_files_read(operands, &settings, consumer, &ingest->totals);
}

static enum command_exit check_nodes(const struct ingest *ingest)
{
    struct buffer unknown = {0};
    enum command_exit status = COMMAND_DONE;
    size_t count = ingest_nodes_name_unknown(&ingest->nodes, &unknown);
    bool has_known = count < ingest->nodes.logged.count;
    if (count && has_known && ingest->settings->skips_unknown)
        command_fail(status, "warning: left out %s that the daemon does not have", unknown.data);
    else if (count)
        status = command_fail(
            COMMAND_BAD_INPUT,
            "nothing was sent: the daemon does not have %s%s. Add each with a capacity, which is 0 "
            "for a site that only asks, or give the daemon's names with --node or --rename%s",
            unknown.data,
            remote_get_token(&ingest->client->settings)[0] ? ", as far as this token may see" : "",
            has_known ? ", or send the rest with --skip-unknown" : "");
    buffer_free(&unknown);
    return status;
}

static void print_json(const struct ingest *ingest)
{
    const struct ingest_outcome *outcome = &ingest->outcome;
    struct buffer out = {0};
    json_write_raw(&out, "{");
    log_files_write_totals(&ingest->totals, &out);
    json_write_key(&out, "nodes");
    ingest_nodes_write(&ingest->nodes, &out);
    buffer_add_format(&out, ",\"reports\":%lld,\"batches\":%lld", outcome->reports,
                      outcome->batches);
    if (ingest->client && outcome->batches)
        buffer_add_format(
            &out,
            ",\"repeats\":%lld,\"repeated_bytes\":%.0f,\"uncatalogued\":%.0f,\"revision\":%lld",
            outcome->repeats, fmin(outcome->repeated_bytes, 9e18),
            fmin(outcome->uncatalogued, 9e18), outcome->revision);
    buffer_add_char(&out, '}');
    json_t *document = json_loads(out.data, 0, NULL);
    screen_json(document);
    json_decref(document);
    buffer_free(&out);
}

static void print_text(const struct ingest *ingest)
{
    const struct ingest_outcome *outcome = &ingest->outcome;
    char *summary = log_files_summarize(&ingest->totals);
    puts(summary);
    free(summary);
    if (!outcome->reports) {
        puts("There is nothing to send.");
        return;
    }
    screen_line("From %s to %s UTC:", log_time_format(ingest->totals.start).text,
                log_time_format(ingest->totals.end).text);
    ingest_nodes_print(&ingest->nodes);
    struct screen_count reports = screen_count(outcome->reports, "report");
    if (!ingest->client)
        screen_line("Would send %s.", reports.text);
    else if (!outcome->repeats)
        screen_line("Sent %s; revision %lld.", reports.text, outcome->revision);
    else
        screen_line(
            "Sent %s, of which the daemon already had %lld, or others for the same node and "
            "time; revision %lld.",
            reports.text, outcome->repeats, outcome->revision);
    if (outcome->repeated_bytes > 0)
        screen_line("Left out %s as repeats. That is right if these lines were sent before; "
                    "different logs of one node and time must go in one run.",
                    units_format_size((int64_t)fmin(outcome->repeated_bytes, 9e18)).text);
}

static void warn_of_outcome(const struct ingest *ingest)
{
    if (ingest->outcome.reports && ingest->totals.start < YEAR_1990)
        command_fail(COMMAND_DONE, "warning: the logs start in %.4s; are their times right?",
                     log_time_format(ingest->totals.start).text);
    if (ingest->outcome.first_warning[0])
        command_fail(COMMAND_DONE, "warning: %s", ingest->outcome.first_warning);
    double uncatalogued = fmin(ingest->outcome.uncatalogued, 9e18);
    if (uncatalogued > ingest->totals.bytes[LOG_FATE_REQUEST] / 2)
        command_fail(COMMAND_DONE,
                     "warning: %s are of paths that the catalogue lacks, which teach nothing; GET "
                     "/v1/savings lists the largest. If the catalogue's URLs have a query, name "
                     "its parameters with --keep-query",
                     units_format_size((int64_t)uncatalogued).text);
}

static enum command_exit ingest_logs(const struct ingest_settings *settings, struct client *client,
                                     char **operands)
{
    struct ingest ingest = {settings, client, .tally = log_tally_create()};
    enum command_exit status = read_logs(&ingest, operands);
    if (status == COMMAND_DONE && client)
        status = check_nodes(&ingest);
    struct ingest_target target = {client, &ingest.nodes.registered, settings->prints_reports};
    if (status == COMMAND_DONE)
        status = ingest_sender_run(ingest.tally, &ingest.totals, target, &ingest.outcome);
    if (status == COMMAND_DONE)
        warn_of_outcome(&ingest);
    if (status == COMMAND_DONE && !settings->prints_reports)
        (settings->options.client.json ? print_json : print_text)(&ingest);
    ingest_nodes_clear(&ingest.nodes);
    log_tally_free(ingest.tally);
    return status;
}

static void ingest_into_daemon(struct client *client, const void *settings, char **operands)
{
    client->status = ingest_logs(settings, client, operands);
}

static enum command_exit run_ingest(const void *context, char **operands)
{
    const struct ingest_settings *settings = context;
    if (settings->is_dry_run || settings->prints_reports)
        return ingest_logs(settings, NULL, operands);
    return client_run(settings, operands, ingest_into_daemon);
}

static const char *set_dry_run(void *settings, const char *text)
{
    (void)text;
    ((struct ingest_settings *)settings)->is_dry_run = true;
    return NULL;
}

static const char *set_print(void *settings, const char *text)
{
    (void)text;
    ((struct ingest_settings *)settings)->prints_reports = true;
    return NULL;
}

static const char *set_skip_unknown(void *settings, const char *text)
{
    (void)text;
    ((struct ingest_settings *)settings)->skips_unknown = true;
    return NULL;
}

static const struct command_option options[] = {
    {"dry-run", NULL, "only print the totals; needs no daemon", set_dry_run, NULL},
    {"print", NULL, "only print the reports, a batch on each line; needs no daemon", set_print,
     NULL},
    {"skip-unknown", NULL, "leave out nodes that the daemon does not have", set_skip_unknown, NULL},
    LOG_OPTIONS,
    CLIENT_OPTIONS,
};

const struct command cli_ingest_command = {
    .name = "ingest",
    .operands = "LOG...",
    .least_operands = 1,
    .most_operands = INT_MAX,
    .summary = "send access logs to a daemon, which learns demand from them",
    .description = LOG_HELP
    "\nA log whose lines name no node is from the daemon's only node, or from the one\n"
    "in its file's or folder's name. Only times, bytes and paths without their query\n"
    "are sent. The same lines count once, however often they are sent. Give all of a\n"
    "node's logs for one period in one run. A ggap-agent reports by itself.\n" CLIENT_HELP
    "\nExample: ggap ingest --node sbs-1 /var/log/nginx/access.log*\n"
    "\nExample: ggap ingest --dry-run --rename 'FRA*=frankfurt' cloudfront/*.gz",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct ingest_settings),
    .run = run_ingest,
};
