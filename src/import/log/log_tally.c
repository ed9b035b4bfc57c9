/* The sums are a table in a temporary SQLite database, whose key is the order of the reports. */
#include "import/log/log_tally.h"

#include <assert.h>
#include <math.h>
#include <sqlite3.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"

/* Roughly, in bytes of JSON. A change would split old logs differently, and count them again. */
#define LARGEST_REPORT 250000
#define COUNT_OVERHEAD 16

#define SETUP                                                                                \
    "PRAGMA journal_mode = OFF; PRAGMA cache_size = -32000;"                                 \
    "CREATE TABLE sums (step INTEGER, node TEXT, is_path INTEGER, name TEXT, first INTEGER," \
    " last INTEGER, unknown REAL, local REAL, neighbor REAL, origin REAL,"                   \
    " PRIMARY KEY (step, node, is_path, name)) WITHOUT ROWID; BEGIN"
#define ADD                                                                                       \
    "INSERT INTO sums VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10) ON CONFLICT DO UPDATE SET" \
    " first = min(first, ?5), last = max(last, ?6), unknown = unknown + ?7, local = local + ?8,"  \
    " neighbor = neighbor + ?9, origin = origin + ?10"
#define LIST "SELECT * FROM sums ORDER BY step, node, is_path, name"

enum sums_column {
    SUMS_STEP,
    SUMS_NODE,
    SUMS_IS_PATH,
    SUMS_NAME,
    SUMS_FIRST, /* seconds into the step */
    SUMS_LAST,
    SUMS_BYTES, /* one for each enum log_source */
};

struct log_tally {
    sqlite3 *database;
    sqlite3_stmt *add, *list;
    int code; /* of the last step; SQLITE_ROW while `list` is at a row that no report has yet */
    struct arena arena;
    struct id_value *counts; /* of the last report: contents, and then paths */
    size_t reserved;
};

struct log_tally *log_tally_create(void)
{
    struct log_tally *tally = memory_allocate(1, sizeof *tally);
    tally->code =
        sqlite3_open_v2("", &tally->database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL);
    if (tally->code == SQLITE_OK)
        tally->code = sqlite3_exec(tally->database, SETUP, NULL, NULL, NULL);
    if (tally->code == SQLITE_OK)
        tally->code = sqlite3_prepare_v2(tally->database, ADD, -1, &tally->add, NULL);
    if (tally->code == SQLITE_OK)
        tally->code = sqlite3_prepare_v2(tally->database, LIST, -1, &tally->list, NULL);
    return tally;
}

void log_tally_free(struct log_tally *tally)
{
    sqlite3_finalize(tally->add);
    sqlite3_finalize(tally->list);
    sqlite3_close(tally->database);
    arena_free(&tally->arena);
    free(tally->counts);
    free(tally);
}

static bool refuse(const struct log_tally *tally, struct error *error)
{
    return error_set(error, ERROR_SYSTEM,
                     "cannot keep the sums in a temporary file (%s); $TMPDIR names another folder "
                     "for it",
                     sqlite3_errstr(tally->code));
}

bool log_tally_add(struct log_tally *tally, const struct log_request *request, struct error *error)
{
    assert(request->node && tally->code != SQLITE_ROW);
    if (tally->code != SQLITE_OK)
        return refuse(tally, error);
    sqlite3_stmt *add = tally->add;
    int64_t second = (int64_t)request->time;
    const char *name = request->path ? request->path : request->content;
    sqlite3_bind_int64(add, 1 + SUMS_STEP, second / LOG_TALLY_STEP);
    sqlite3_bind_text(add, 1 + SUMS_NODE, request->node, -1, SQLITE_STATIC);
    sqlite3_bind_int(add, 1 + SUMS_IS_PATH, request->path != NULL);
    sqlite3_bind_text(add, 1 + SUMS_NAME, name, -1, SQLITE_STATIC);
    sqlite3_bind_int64(add, 1 + SUMS_FIRST, second % LOG_TALLY_STEP);
    sqlite3_bind_int64(add, 1 + SUMS_LAST, second % LOG_TALLY_STEP);
    for (enum log_source source = 0; source < LOG_SOURCE_COUNT; source++)
        sqlite3_bind_int64(add, 1 + SUMS_BYTES + (int)source,
                           source == request->source ? request->bytes : 0);
    sqlite3_step(add);
    tally->code = sqlite3_reset(add);
    return tally->code == SQLITE_OK || refuse(tally, error);
}

static const char *get_text(const struct log_tally *tally, enum sums_column column)
{
    const char *text = (const char *)sqlite3_column_text(tally->list, (int)column);
    if (!text)
        abort(); /* out of memory */
    return text;
}

static double get_start(const struct log_tally *tally)
{
    return sqlite3_column_double(tally->list, SUMS_STEP) * LOG_TALLY_STEP;
}

static double add_bytes(double one, double other)
{
    return fmin(one + other, (double)UNITS_MAX_SIZE);
}

/* Returns roughly how much it adds to the report's JSON. */
static size_t take_row(struct log_tally *tally, struct traffic_report *report)
{
    sqlite3_stmt *row = tally->list;
    double unknown = 0, sum = 0;
    double *served[LOG_SOURCE_COUNT] = {[LOG_SOURCE_UNKNOWN] = &unknown,
                                        [LOG_SOURCE_LOCAL] = &report->served.local,
                                        [LOG_SOURCE_NEIGHBOR] = &report->served.neighbor,
                                        [LOG_SOURCE_ORIGIN] = &report->served.origin};
    for (int source = 0; source < LOG_SOURCE_COUNT; source++) {
        double bytes = sqlite3_column_double(row, SUMS_BYTES + source);
        *served[source] = add_bytes(*served[source], bytes);
        sum = add_bytes(sum, bytes);
    }
    report->start = fmin(report->start, get_start(tally) + sqlite3_column_int(row, SUMS_FIRST));
    report->end = fmax(report->end, get_start(tally) + sqlite3_column_int(row, SUMS_LAST) + 1);

    size_t count = report->asked.count + report->paths.count;
    const char *name = arena_copy_text(&tally->arena, get_text(tally, SUMS_NAME));
    tally->counts =
        memory_reserve(tally->counts, &tally->reserved, count + 1, sizeof *tally->counts);
    tally->counts[count] = (struct id_value){name, sum};
    (sqlite3_column_int(row, SUMS_IS_PATH) ? &report->paths : &report->asked)->count++;
    return strlen(name) + COUNT_OVERHEAD;
}

bool log_tally_next(struct log_tally *tally, struct traffic_report *report, struct error *error)
{
    error->kind = ERROR_NONE;
    if (tally->code == SQLITE_OK)
        tally->code = sqlite3_step(tally->list);
    if (tally->code != SQLITE_ROW)
        return tally->code != SQLITE_DONE && refuse(tally, error);
    arena_free(&tally->arena);
    *report = (struct traffic_report){
        .node = arena_copy_text(&tally->arena, get_text(tally, SUMS_NODE)), .start = INFINITY};
    double start = get_start(tally);
    size_t size = 0;
    do {
        size += take_row(tally, report);
        tally->code = sqlite3_step(tally->list);
    } while (tally->code == SQLITE_ROW && size < LARGEST_REPORT && get_start(tally) == start &&
             strcmp(get_text(tally, SUMS_NODE), report->node) == 0);
    report->asked.entries = tally->counts;
    report->paths.entries = tally->counts + report->asked.count;
    return tally->code == SQLITE_ROW || tally->code == SQLITE_DONE || refuse(tally, error);
}
