/* Collects requests, sorts them by time, and splits each over the files that it reads. */
#include "replay/trace.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "base/units.h"

#define MOST_REQUESTS (UINT32_MAX / 8) /* each may take several of the library's numbers */

struct replay_trace *replay_trace_create(const struct state *problem)
{
    struct replay_trace *trace = memory_allocate(1, sizeof *trace);
    trace->problem = problem;
    if (!problem)
        return trace;
    trace->library.catalogue = tree_count(&problem->contents) ? problem : NULL;
    for (struct tree_cursor zone = tree_first(&problem->zones); zone.key; tree_next(&zone))
        for (struct tree_cursor at = tree_first(&((const struct zone *)zone.value)->nodes); at.key;
             tree_next(&at))
            lookup_add(&trace->nodes, at.key);
    return trace;
}

/* A problem without nodes gives only the catalogue. */
static bool has_stated_nodes(const struct replay_trace *trace)
{
    return trace->problem && tree_count(&trace->problem->nodes);
}

static bool find_node(struct replay_trace *trace, const char *id, uint32_t *node,
                      struct error *error)
{
    *node = lookup_find(&trace->nodes, id);
    if (*node != LOOKUP_ABSENT)
        return true;
    if (has_stated_nodes(trace))
        return error_set(
            error, ERROR_NOT_FOUND,
            "the problem has no node \"%s\"; add it, or give NODE=LOG, --node or --rename", id);
    *node = lookup_add(&trace->nodes, arena_copy_text(&trace->texts, id));
    return true;
}

bool replay_trace_add(struct replay_trace *trace, const struct replay_line *line,
                      struct error *error)
{
    assert(line->bytes > 0 && line->bytes <= UNITS_MAX_SIZE);
    if (trace->count == MOST_REQUESTS)
        return error_set(error, ERROR_TOO_LARGE, "a replay takes at most %u requests",
                         MOST_REQUESTS);
    struct replay_request request = {
        .time = line->time, .bytes = line->bytes, .sequence = (uint32_t)trace->count};
    if (!find_node(trace, line->node, &request.node, error))
        return false;
    struct replay_library *library = &trace->library;
    request.target = replay_library_resolve(library, line->name);
    replay_library_measure(library, request.target, line->bytes, !line->is_range);
    if (line->is_range)
        request.first = replay_library_guess_range(library, request.target, line->bytes,
                                                   random_unit(&trace->random));
    trace->requests =
        memory_reserve(trace->requests, &trace->reserved, trace->count + 1, sizeof request);
    trace->requests[trace->count++] = request;
    return true;
}

static void sort_nodes(struct replay_trace *trace)
{
    struct lookup met = trace->nodes;
    const char **ids = memory_copy(met.keys, met.count, sizeof *ids);
    qsort(ids, met.count, sizeof *ids, id_compare);
    uint32_t *numbers = memory_allocate(met.count, sizeof *numbers);
    trace->nodes = (struct lookup){0};
    for (uint32_t i = 0; i < met.count; i++)
        numbers[lookup_find(&met, ids[i])] = lookup_add(&trace->nodes, ids[i]);
    for (size_t i = 0; i < trace->count; i++)
        trace->requests[i].node = numbers[trace->requests[i].node];
    lookup_free(&met);
    free(numbers);
    free(ids);
}

static int compare_requests(const void *left, const void *right)
{
    const struct replay_request *one = left, *other = right;
    if (one->time != other->time)
        return one->time < other->time ? -1 : 1;
    return (one->sequence > other->sequence) - (one->sequence < other->sequence);
}

static void add_totals(struct replay_trace *trace)
{
    bool *is_read = memory_allocate(trace->library.file_count, sizeof *is_read);
    for (struct replay_read at = {.trace = trace}; replay_trace_next(&at);) {
        const struct replay_file *file = &trace->library.files[at.file];
        trace->bytes += at.bytes;
        trace->uncatalogued += file->owners.count ? 0 : at.bytes;
        trace->unsized += file->is_sized ? 0 : at.bytes;
        trace->distinct_bytes += is_read[at.file] ? 0 : (double)file->size;
        trace->distinct_files += !is_read[at.file];
        is_read[at.file] = true;
    }
    free(is_read);
}

bool replay_trace_finish(struct replay_trace *trace)
{
    if (!trace->count)
        return false;
    if (!has_stated_nodes(trace))
        sort_nodes(trace);
    qsort(trace->requests, trace->count, sizeof *trace->requests, compare_requests);
    trace->start = trace->requests[0].time;
    trace->end = trace->requests[trace->count - 1].time;
    replay_library_finish(&trace->library);
    add_totals(trace);
    return true;
}

void replay_trace_free(struct replay_trace *trace)
{
    replay_library_clear(&trace->library);
    lookup_free(&trace->nodes);
    arena_free(&trace->texts);
    free(trace->requests);
    free(trace);
}

bool replay_trace_next(struct replay_read *at)
{
    const struct replay_trace *trace = at->trace;
    const struct replay_library *library = &trace->library;
    bool begins = at->bytes_left <= 0;
    if (begins && at->request == trace->count)
        return false;
    at->request += begins;
    const struct replay_request *request = &trace->requests[at->request - 1];
    const struct replay_target *target = &library->targets[request->target];
    if (begins) {
        at->time = request->time;
        at->node = request->node;
        at->step = request->first;
        at->steps_left = target->files.count;
        at->bytes_left = (double)request->bytes;
    }
    at->file = library->numbers[target->files.first + at->step++ % target->files.count];
    at->bytes = at->bytes_left;
    if (--at->steps_left) {
        /* A line for several viewers reads each file several times. */
        double times = fmax(1, (double)request->bytes / target->size);
        at->bytes = fmin(at->bytes, floor(times * (double)library->files[at->file].size));
    }
    at->bytes_left -= at->bytes;
    return true;
}
