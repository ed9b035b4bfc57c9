/*
 * Headers are an item of their own: in the first part they would turn its template into a list.
 * Byte ranges stay as the manifest gives them, since a node serves only exactly a stored range.
 */
#include "import/manifest/parts.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"
#include "import/manifest/reference.h"
#include "model/url_template.h"

#define SHORTEST_LAST_SECONDS 60
#define UNKNOWN_SECONDS 4
/* Of a number in a template, so that it stays below 2^53. */
#define MAX_DIGITS 15

/* Cutting. */

static size_t group_of(const struct media_segment *segment)
{
    return segment->header ? 0 : (size_t)segment->tile + 1;
}

/* A stable counting sort: the headers, and then each tile. */
static void group_segments(struct stream *stream)
{
    size_t count = stream->segment_count, groups = 0;
    for (size_t i = 0; i < count; i++)
        if (group_of(&stream->segments[i]) >= groups)
            groups = group_of(&stream->segments[i]) + 1;
    size_t *starts = memory_allocate(groups + 1, sizeof *starts);
    struct media_segment *given = memory_copy(stream->segments, count, sizeof *given);
    for (size_t i = 0; i < count; i++)
        starts[group_of(&given[i]) + 1]++;
    for (size_t i = 1; i < groups; i++)
        starts[i] += starts[i - 1];
    for (size_t i = 0; i < count; i++)
        stream->segments[starts[group_of(&given[i])]++] = given[i];
    free(given);
    free(starts);
}

static double seconds_of(const struct media_segment *segment)
{
    return segment->seconds > 0 ? segment->seconds : UNKNOWN_SECONDS;
}

/* A segment goes by its middle, so that rounding in the durations moves no cut. */
static size_t cut_tile(const struct media_segment *segments, size_t count, bool is_tiled,
                       struct part *parts)
{
    double total = 0, start = 0, period = 0;
    for (size_t i = 0; i < count; i++)
        total += seconds_of(&segments[i]);
    size_t made = 0;
    for (size_t i = 0; i < count; i++) {
        double own_period = floor((start + seconds_of(&segments[i]) / 2) / PARTS_SECONDS);
        if (!made || (own_period > period && total - start >= SHORTEST_LAST_SECONDS)) {
            struct part *part = &parts[made++];
            *part = (struct part){.segments = &segments[i]};
            if (is_tiled)
                snprintf(part->id, sizeof part->id, "part-%zu-tile-%" PRIu32, made,
                         segments->tile + 1);
            else
                snprintf(part->id, sizeof part->id, "part-%zu", made);
            period = own_period;
        }
        parts[made - 1].count++;
        start += seconds_of(&segments[i]);
    }
    return made;
}

struct part *parts_cut(struct stream *stream, size_t *count)
{
    group_segments(stream);
    const struct media_segment *end = stream->segments + stream->segment_count;
    struct part *parts = memory_allocate(stream->segment_count, sizeof *parts);
    *count = 0;
    for (const struct media_segment *first = stream->segments, *next; first < end; first = next) {
        for (next = first; next < end && group_of(next) == group_of(first);)
            next++;
        if (first->header)
            parts[(*count)++] = (struct part){"init", first, (size_t)(next - first)};
        else
            *count += cut_tile(first, (size_t)(next - first), end[-1].tile > 0, &parts[*count]);
    }
    return parts;
}

bool parts_is_id(const char *id)
{
    return strcmp(id, "init") == 0 || (text_starts_with(id, "part-") && !strchr(id, '.'));
}

/* Templates. */

/* Where the number is in the first URL of a run. */
struct numbering {
    const char *url;
    size_t start, end;
    int width; /* 0 without leading zeros */
    int64_t first;
};

static bool has_number(const struct numbering *numbering, const char *url, int64_t number)
{
    char digits[32];
    size_t length = (size_t)snprintf(digits, sizeof digits, "%0*" PRId64, numbering->width, number);
    return strncmp(url, numbering->url, numbering->start) == 0 &&
           strncmp(url + numbering->start, digits, length) == 0 &&
           strcmp(url + numbering->start + length, numbering->url + numbering->end) == 0;
}

static bool fits(struct numbering *numbering, char *const *urls, size_t count)
{
    size_t length = numbering->end - numbering->start;
    const char *digits = numbering->url + numbering->start;
    numbering->width = digits[0] == '0' && length > 1 ? (int)length : 0;
    numbering->first = 0;
    for (size_t i = 0; i < length; i++)
        numbering->first = numbering->first * 10 + (digits[i] - '0');
    for (size_t i = 1; i < count; i++)
        if (!has_number(numbering, urls[i], numbering->first + (int64_t)i))
            return false;
    return true;
}

static bool is_in_escape(const char *url, size_t at)
{
    return (at >= 1 && url[at - 1] == '%') || (at >= 2 && url[at - 2] == '%');
}

/*
 * Consecutive numbers differ in their last digit, which shows where the number ends. It starts as
 * early as fits: "v19" may be followed by "v20", or by "v110".
 */
static bool find_numbering(char *const *urls, size_t count, struct numbering *numbering)
{
    const char *url = urls[0];
    size_t end = strlen(url), other_end = strlen(urls[1]);
    while (end && other_end && url[end - 1] == urls[1][other_end - 1])
        end--, other_end--;
    size_t start = end;
    while (start && end - start < MAX_DIGITS && isdigit((unsigned char)url[start - 1]) &&
           !is_in_escape(url, start - 1))
        start--;
    for (; start < end; start++) {
        *numbering = (struct numbering){.url = url, .start = start, .end = end};
        if (fits(numbering, urls, count))
            return true;
    }
    return false;
}

static void add_escaped(struct buffer *template, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++)
        buffer_add(template, text[i] == '$' ? "$$" : &text[i], text[i] == '$' ? 2 : 1);
}

static json_t *write_template(const struct numbering *numbering, size_t count)
{
    struct buffer template = {0};
    add_escaped(&template, numbering->url, numbering->start);
    if (numbering->width)
        buffer_add_format(&template, "$Number%%0%dd$", numbering->width);
    else
        buffer_add_text(&template, "$Number$");
    const char *rest = numbering->url + numbering->end;
    add_escaped(&template, rest, strlen(rest));
    struct error ignored;
    json_t *files = NULL;
    if (url_template_check(template.data, numbering->first + (int64_t)count - 1, false, &ignored))
        files = json_pack("{s:s, s:I, s:I}", "url", template.data, "first",
                          (json_int_t)numbering->first, "count", (json_int_t)count);
    buffer_free(&template);
    return files;
}

/* NULL unless the part is whole files whose URLs are a numbered run. */
static json_t *make_template(const struct part *part)
{
    char **urls = memory_allocate(part->count, sizeof *urls);
    bool is_run = part->count > 1;
    for (size_t i = 0; is_run && i < part->count; i++) {
        urls[i] = reference_publish(part->segments[i].file->url);
        is_run = !part->segments[i].ranged;
    }
    struct numbering numbering;
    json_t *files = is_run && find_numbering(urls, part->count, &numbering)
                        ? write_template(&numbering, part->count)
                        : NULL;
    for (size_t i = 0; i < part->count; i++)
        free(urls[i]);
    free(urls);
    return files;
}

/* Items. */

static json_t *make_list(const struct part *part)
{
    json_t *files = json_array();
    for (size_t i = 0; i < part->count; i++) {
        json_t *file = json_object();
        presentation_locate(&part->segments[i], file);
        if (!part->segments[i].estimated)
            json_object_set_new(file, "size", json_integer(part->segments[i].size));
        json_array_append_new(files, file);
    }
    return files;
}

json_t *parts_describe(const struct part *part)
{
    int64_t size = 0;
    bool estimated = false;
    /* Past the largest size it stops, which leaves a sum that is refused and none that overflows.
     */
    for (size_t i = 0; i < part->count && size <= UNITS_MAX_SIZE; i++) {
        size += part->segments[i].size;
        estimated |= part->segments[i].estimated;
    }
    json_t *files = make_template(part);
    json_t *item = json_pack("{s:s, s:I, s:o}", "id", part->id, "size", (json_int_t)size, "files",
                             files ? files : make_list(part));
    if (estimated)
        json_object_set_new(item, "estimated", json_true());
    return item;
}
