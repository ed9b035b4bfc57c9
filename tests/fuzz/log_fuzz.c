/* Access logs: whatever the bytes, the totals add up and the reports are ones that a daemon takes.
 */
#include "fuzz.h"

#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/gzip.h"
#include "import/log/log_name.h"
#include "import/log/log_tally.h"

#define NOW 4e9

static void check_request(const struct log_request *request, const struct log_settings *settings)
{
    struct error error;
    assert(request->bytes > 0 && request->time >= 0 && request->time <= NOW);
    assert(!request->node || id_check_node(request->node, &error));
    assert(!request->content != !request->path);
    assert(!request->content || id_check(request->content, &error));
    if (!request->path)
        return;
    for (const char *at = request->path; *at; at++)
        assert(*at > ' ' && *at < 0x7f && *at != '#');
    assert(settings->keeps_hosts || (request->path[0] == '/' && request->path[1] != '/'));
    assert(settings->parameters.count || !strchr(request->path, '?'));
}

static struct log_totals read_log(struct text log, const struct log_settings *settings,
                                  struct log_tally *tally)
{
    int file = memfd_create("log", 0);
    ssize_t written = pwrite(file, log.data, log.length, 0);
    assert(written == (ssize_t)log.length);
    struct log_totals totals = {0};
    struct error error;
    struct log_reader *reader =
        log_reader_adopt(file, "log", settings, (struct log_listener){0}, &totals);
    uint64_t count = 0;
    for (struct log_request request; log_reader_next(reader, &request, &error); count++) {
        check_request(&request, settings);
        request.node = request.node ? request.node : "node";
        bool is_added = !tally || log_tally_add(tally, &request, &error);
        assert(is_added);
    }
    log_reader_close(reader);
    if (error.kind != ERROR_NONE)
        fuzz_check_refusal(&error);
    assert(count == totals.lines[LOG_FATE_REQUEST]);
    assert(!totals.first_unreadable.path == !totals.lines[LOG_FATE_UNREADABLE]);
    assert(!totals.first_unreadable.path || totals.cause[0]);
    fuzz_check_printable(totals.cause);
    return totals;
}

static void check_reports(struct log_tally *tally, double bytes)
{
    struct buffer body = {0};
    struct error error;
    buffer_add_text(&body, "{\"reports\":[");
    for (struct traffic_report report; log_tally_next(tally, &report, &error);)
        traffic_write_report(&report, &body);
    buffer_add_text(&body, "]}");
    struct traffic_batch batch = {0};
    bool is_taken =
        error.kind == ERROR_NONE && traffic_parse(body.data, body.length, NOW, &batch, &error);
    assert(is_taken);
    double sum = 0, minute = 0;
    for (const struct traffic_report *at = batch.reports; at && at < batch.reports + batch.count;
         at++) {
        assert(floor(at->start / LOG_TALLY_STEP) >= minute);
        minute = floor(at->start / LOG_TALLY_STEP);
        sum += traffic_sum(&at->asked) + traffic_sum(&at->paths);
    }
    assert(sum == bytes || bytes >= 0x1p53);
    traffic_clear(&batch);
    buffer_free(&body);
}

static void check_name(const char *data, size_t size)
{
    struct error error;
    char *path = strndup(data, size < 300 ? size : 300), *node = log_name_guess_node(path);
    assert(id_check_node(node, &error));
    free(node);
    free(path);
}

int fuzz_one(const char *data, size_t size)
{
    static const struct log_settings plain = {.now = NOW};
    static const struct log_settings keeping = {.now = NOW,
                                                .keeps_hosts = true,
                                                .parameters = {{"v"}, 1},
                                                .renames = {{"FRA*=frankfurt"}, 1},
                                                .calendar = {.is_local = true}};
    const struct log_settings *settings = size % 2 ? &keeping : &plain;
    struct text log = {data, size};
    struct log_tally *tally = log_tally_create();
    struct log_totals totals = read_log(log, settings, tally);
    check_reports(tally, totals.bytes[LOG_FATE_REQUEST]);
    log_tally_free(tally);

    if (!gzip_is_packed(log)) {
        struct buffer packed = {0};
        gzip_pack(log, &packed);
        struct log_totals again = read_log(fuzz_view(&packed), settings, NULL);
        assert(memcmp(again.lines, totals.lines, sizeof totals.lines) == 0);
        buffer_free(&packed);
    }
    check_name(data, size);
    return 0;
}
