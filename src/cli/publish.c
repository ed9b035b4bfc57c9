/* ggap publish: puts folders of packages, manifests and manifest URLs in a daemon's catalogue. */
#include <limits.h>
#include <stdio.h>

#include "base/memory.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/manifest_options.h"
#include "cli/origin.h"
#include "cli/outcome.h"
#include "cli/publish_batch.h"
#include "cli/screen.h"

struct publish_options {
    struct manifest_options manifests;
    const char *strip;
    bool prune;
};

struct publisher {
    const struct publish_options *options;
    struct client *client;
    struct import import;
    struct publish_report report;
    struct publish_batch batch;
};

static void warn(void *context, const char *message)
{
    publish_report_erase(&((struct publisher *)context)->report);
    command_fail(COMMAND_DONE, "warning: %s", message);
}

static void tick(void *context, size_t bytes)
{
    struct publish_report *report = &((struct publisher *)context)->report;
    report->digested += (int64_t)bytes;
    publish_report_draw(report);
}

static void show_progress(void *context, size_t done, size_t total)
{
    struct publish_report *report = &((struct publisher *)context)->report;
    report->done = done;
    report->total = total;
    publish_report_draw(report);
}

static void take_failure(void *context, const char *location, const char *cause)
{
    publish_report_fail(&((struct publisher *)context)->report, location, cause);
}

static bool take_title(void *context, const struct library_title *title)
{
    struct publisher *publisher = context;
    json_t *stored = publish_title_fetch(publisher->client, title->presentation->title);
    if (!stored)
        return false;
    struct title_change change;
    struct error error;
    bool compared = publish_title_compare(&publisher->import, title, stored,
                                          publisher->options->prune, &change, &error);
    json_decref(stored);
    if (compared)
        return publish_batch_add(&publisher->batch, change);
    take_failure(publisher, title->presentation->source, error.detail);
    publish_title_free(&change);
    return true;
}

static void publish_sources(struct publisher *publisher, const struct sources *sources)
{
    const struct manifest_options *options = &publisher->options->manifests;
    struct origin_client origin = {
        .ca_file = options->origin_ca, .warn = warn, .tick = tick, .context = publisher};
    struct import_settings settings = options->import;
    char *cache = manifest_options_find_cache();
    settings.digest_cache = cache;
    import_open(&publisher->import, settings, origin_make_host(&origin));
    library_read(&publisher->import, sources,
                 (struct library_visitor){take_title, take_failure, show_progress, publisher});
    if (publisher->client->status == COMMAND_DONE)
        publish_batch_finish(&publisher->batch);
    publish_report_erase(&publisher->report);
    import_close(&publisher->import);
    origin_close(&origin);
    free(cache);
}

/* The document is the reply to the last write, or stands in for it. */
static json_t *make_document(const struct publisher *publisher, const json_t *before)
{
    const struct publish_batch *batch = &publisher->batch;
    bool is_whole = batch->reply && (!batch->settings.dry_run || batch->write_count == 1);
    json_t *document = is_whole
                           ? json_incref(batch->reply)
                           : json_pack("{s:I}", "revision", document_integer(before, "revision"));
    json_object_set_new(document, "dry_run", json_boolean(batch->settings.dry_run));
    publish_report_describe(&publisher->report, document);
    return document;
}

static void print_outcome(struct publisher *publisher, const json_t *before)
{
    struct submit_settings settings = publisher->options->manifests.submit;
    bool has_failed = publisher->client->status != COMMAND_DONE;
    json_t *document = make_document(publisher, before);
    if (!settings.client.json)
        publish_report_print(&publisher->report, settings.dry_run);
    if (!publisher->batch.reply)
        settings.wait = 0;
    if (!settings.dry_run && !has_failed)
        submit_follow(publisher->client, &settings, before, document);
    else if (settings.client.json)
        screen_json(document);
    else if (json_object_get(document, "moves"))
        outcome_print_dry_run(document);
    else if (settings.dry_run)
        puts("Dry run; nothing was stored.");
    if (!settings.client.json && !settings.dry_run && !has_failed)
        publish_report_advise(&publisher->report);
    json_decref(document);
}

static enum command_exit conclude(const struct publisher *publisher)
{
    long long failures = (long long)json_array_size(publisher->report.failures);
    fflush(stdout);
    if (publisher->client->status != COMMAND_DONE || !failures)
        return publisher->client->status;
    return command_fail(COMMAND_FAILED, "%s could not be published; see above",
                        screen_count(failures, "package").text);
}

static void publish_all(struct client *client, const void *settings, char **operands)
{
    const struct publish_options *options = settings;
    json_t *before = submit_look_before(client);
    if (!before)
        return;
    struct publisher publisher = {.options = options, .client = client};
    publish_report_open(&publisher.report);
    publisher.batch = (struct publish_batch){
        .client = client, .settings = options->manifests.submit, .report = &publisher.report};
    struct sources sources;
    sources_find(&sources, operands,
                 &(struct sources_settings){options->manifests.import.base_url, options->strip,
                                            take_failure, &publisher});
    if (sources.count) {
        publish_sources(&publisher, &sources);
        print_outcome(&publisher, before);
        client->status = conclude(&publisher);
    } else {
        client->status = command_fail(COMMAND_BAD_INPUT,
                                      "found no manifest; in a folder, one ends in .mpd or .m3u8");
    }
    sources_free(&sources);
    publish_batch_free(&publisher.batch);
    publish_report_close(&publisher.report);
    json_decref(before);
}

static enum command_exit run_publish(const void *settings, char **operands)
{
    return client_run(settings, operands, publish_all);
}

static const char *set_strip(void *settings, const char *text)
{
    ((struct publish_options *)settings)->strip = text;
    return NULL;
}

static const char *set_prune(void *settings, const char *text)
{
    (void)text;
    ((struct publish_options *)settings)->prune = true;
    return NULL;
}

static const struct command_option options[] = {
    {"base-url", "URL", "where the origin serves the folder that holds the sources",
     manifest_options_set_base_url, NULL},
    {"strip", "PATH", "leave this out at the start of titles", set_strip, NULL},
    {"title", "NAME", "the title of a single video, in place of its path",
     manifest_options_set_title, NULL},
    {"prune", NULL, "remove all contents that a title's manifests no longer have", set_prune, NULL},
    MANIFEST_OPTIONS,
    SUBMIT_OPTIONS,
};

const struct command cli_publish_command = {
    .name = "publish",
    .operands = "SOURCE...",
    .least_operands = 1,
    .most_operands = INT_MAX,
    .summary = "put DASH and HLS packages in a daemon's catalogue",
    .description =
        "A SOURCE is a folder, which is searched for .mpd and .m3u8 files, or a manifest's\n"
        "path or URL. A title is named by its path at the origin, such as show/s01/e01.\n"
        "Each of its renditions becomes a content, in parts of about ten minutes.\n\n"
        "Publishing again changes only what differs. A package that cannot be read is\n"
        "reported, the rest is published, and the exit status is 1.\n" CLIENT_HELP
        "\nExample: ggap publish /srv/www --base-url https://origin.example/\n"
        "\nExample: ggap publish https://origin.example/film/master.m3u8 --dry-run",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct publish_options),
    .set_defaults = submit_set_defaults,
    .run = run_publish,
};
