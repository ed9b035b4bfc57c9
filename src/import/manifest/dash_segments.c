/* Expands SegmentBase, SegmentList and SegmentTemplate into segments. */
#include "import/manifest/dash_segments.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/units.h"
#include "import/manifest/dash_template.h"

/*
 * The bytes charged to manifest_spend() for visiting one XML node, which many tracks may inherit
 * and visit again.
 */
#define NODE_COST 32
/* The share of a segment below which a remainder is taken for rounding. */
#define ROUNDING 1e-6
/*
 * Packagers round a presentation's duration down, and take it from the video. A last segment that
 * ends within this many seconds of it still belongs to it.
 */
#define OVERRUN 0.5

struct segment_walk {
    struct manifest *manifest;
    const struct dash_scope *scope;
    const struct dash_chain *chain;
    const xmlNode *representation;
    const xmlNode *next_url; /* of a list */
    uint64_t timescale, offset, duration, last_number;
    double delay;              /* eptDelta: ticks from the period's start to the first segment's */
    bool has_media;            /* a list or template has given some */
    bool ended;                /* a timeline has passed the period's end */
    struct dash_values values; /* of the next segment */
    struct buffer reference;
    struct error *error;
};

static void replace(const xmlNode **kept, const xmlNode *parent, const char *name)
{
    const xmlNode *child = xml_child(parent, name);
    if (child)
        *kept = child;
}

void dash_segments_inherit(struct dash_scope *scope, const xmlNode *element)
{
    static const char *const names[] = {"SegmentBase", "SegmentList", "SegmentTemplate"};
    for (enum dash_scheme scheme = DASH_BASE; scheme < DASH_SCHEMES; scheme++) {
        const xmlNode *given = xml_child(element, names[scheme]);
        if (!given)
            continue;
        struct dash_chain *chain = &scope->chains[scheme];
        scope->scheme = scheme;
        assert(chain->count < DASH_LEVELS);
        chain->elements[chain->count++] = given;
        if (xml_attribute(given, "duration"))
            chain->timeline = NULL;
        replace(&chain->initialization, given, "Initialization");
        replace(&chain->index, given, "RepresentationIndex");
        replace(&chain->timeline, given, "SegmentTimeline");
        replace(&chain->first_url, given, "SegmentURL");
    }
}

/* The innermost element that has the attribute, or NULL. */
static const xmlNode *holder_of(const struct segment_walk *walk, const char *name)
{
    for (size_t i = walk->chain->count; i-- > 0;)
        if (xml_attribute(walk->chain->elements[i], name))
            return walk->chain->elements[i];
    return NULL;
}

static const xmlNode *innermost(const struct segment_walk *walk)
{
    assert(walk->chain->count > 0);
    return walk->chain->elements[walk->chain->count - 1];
}

static bool read_whole(struct segment_walk *walk, const char *name, uint64_t *value)
{
    return xml_whole(holder_of(walk, name), name, value, walk->error);
}

/* Moves `*node` on to the first element of that name, from itself on. */
static bool seek(struct segment_walk *walk, const xmlNode **node, const char *name)
{
    size_t passed = 1;
    for (; *node && !xml_is(*node, name); *node = (*node)->next)
        passed++;
    return manifest_spend(walk->manifest, passed * NODE_COST, xml_line(walk->representation),
                          walk->error);
}

static bool read_range(const xmlNode *element, const char *name, struct segment *segment,
                       struct error *error)
{
    const char *text = xml_attribute(element, name);
    if (!text)
        return true;
    uint64_t first = 0;
    uint64_t last = 0;
    bool valid = manifest_scan_whole(&text, &first) && *text++ == '-' && first < UNITS_MAX_SIZE;
    bool open = valid && !*text;
    if (!open && !(valid && manifest_scan_whole(&text, &last) && !*text && first <= last &&
                   last < UNITS_MAX_SIZE))
        return xml_refuse(element, name, "a range of bytes such as 0-999", error);
    segment->ranged = true;
    segment->first = (int64_t)first;
    segment->last = open ? MANIFEST_TO_END : (int64_t)last;
    return true;
}

static bool add(struct segment_walk *walk, const char *reference, struct segment segment)
{
    return manifest_add_segment(walk->manifest, walk->scope->base_url, reference ? reference : "",
                                segment, walk->error) &&
           dash_query_apply(walk->manifest, &walk->scope->query, walk->error);
}

static bool add_element(struct segment_walk *walk, const xmlNode *element, const char *url_name,
                        const char *range_name, struct segment segment)
{
    segment.line = xml_line(element);
    return read_range(element, range_name, &segment, walk->error) &&
           add(walk, xml_attribute(element, url_name), segment);
}

/* Adds nothing if there is no template of that name. */
static bool add_templated(struct segment_walk *walk, const char *name, struct segment segment)
{
    const xmlNode *holder = holder_of(walk, name);
    if (!holder)
        return true;
    const char *cause =
        dash_template_fill(xml_attribute(holder, name), &walk->values, &walk->reference);
    segment.line = xml_line(holder);
    return cause ? xml_refuse(holder, name, cause, walk->error)
                 : add(walk, walk->reference.data, segment);
}

static bool add_header(struct segment_walk *walk, const xmlNode *element)
{
    /* Without a URL of its own it is part of the one file, which is taken whole. */
    if (!element || (walk->scope->scheme == DASH_BASE && !xml_attribute(element, "sourceURL")))
        return true;
    return add_element(walk, element, "sourceURL", "range",
                       (struct segment){.role = SEGMENT_HEADER});
}

static bool add_headers(struct segment_walk *walk)
{
    const struct dash_chain *base = &walk->scope->chains[DASH_BASE];
    const struct dash_chain *chain = walk->chain;
    bool added =
        holder_of(walk, "initialization")
            ? add_templated(walk, "initialization", (struct segment){.role = SEGMENT_HEADER})
            : add_header(walk,
                         chain->initialization ? chain->initialization : base->initialization);
    return added && add_header(walk, chain->index);
}

static bool add_listed(struct segment_walk *walk, struct segment segment)
{
    const xmlNode *element = walk->next_url;
    walk->next_url = element->next;
    return add_element(walk, element, "media", "mediaRange", segment) &&
           (!xml_attribute(element, "index") ||
            add_element(walk, element, "index", "indexRange",
                        (struct segment){.role = SEGMENT_HEADER})) &&
           seek(walk, &walk->next_url, "SegmentURL");
}

static bool has_more(const struct segment_walk *walk)
{
    return walk->scope->scheme == DASH_LIST ? walk->next_url != NULL
                                            : walk->values.number <= walk->last_number;
}

/* Adds the next segment, and steps past it. */
static bool add_next(struct segment_walk *walk, enum segment_role role, uint64_t ticks,
                     double seconds)
{
    struct segment segment = {.role = role, .seconds = seconds};
    bool added = walk->scope->scheme == DASH_LIST
                     ? add_listed(walk, segment)
                     : add_templated(walk, "media", segment) &&
                           (role == SEGMENT_BEYOND ||
                            add_templated(walk, "index", (struct segment){.role = SEGMENT_HEADER}));
    walk->has_media = true;
    walk->values.number++;
    walk->values.time += ticks;
    return added;
}

static double to_seconds(const struct segment_walk *walk, uint64_t ticks)
{
    return (double)ticks / (double)walk->timescale;
}

/* Subtracts first: times since 1970 are too large for a double to hold exactly. */
static double ticks_between(uint64_t from, uint64_t to)
{
    return to >= from ? (double)(to - from) : -(double)(from - to);
}

static double ticks_left(const struct segment_walk *walk)
{
    return walk->scope->seconds * (double)walk->timescale - walk->delay -
           ticks_between(walk->offset, walk->values.time);
}

/* A whole presentation of no length is a packager's placeholder for an unknown one. */
static bool has_end(const struct dash_scope *scope)
{
    return scope->seconds > 0 || (scope->seconds == 0 && (scope->period || !scope->last_period));
}

/* Whether the next segment starts at the period's end or later. */
static bool is_past_end(const struct segment_walk *walk, uint64_t ticks)
{
    return has_end(walk->scope) &&
           (walk->scope->seconds == 0 || ticks_left(walk) <= (double)ticks * ROUNDING);
}

/* Steps past up to `most` segments that end before the period starts, and counts them. */
static bool skip_early(struct segment_walk *walk, uint64_t ticks, double most, double *count)
{
    double early = ticks_between(walk->values.time, walk->offset) - walk->delay;
    *count = fmax(0, fmin(floor(early / (double)ticks), fmin(most, (double)INT64_MAX)));
    uint64_t skipped = (uint64_t)*count;
    walk->values.number += skipped;
    walk->values.time += skipped * ticks;
    for (; walk->scope->scheme == DASH_LIST && skipped && walk->next_url; skipped--) {
        walk->next_url = walk->next_url->next;
        if (!seek(walk, &walk->next_url, "SegmentURL"))
            return false;
    }
    return true;
}

static bool refuse_endless(const struct segment_walk *walk, const xmlNode *element)
{
    return error_set(walk->error, ERROR_INVALID,
                     "line %zu: the segments have no end: the Period needs a duration, or the MPD "
                     "a mediaPresentationDuration",
                     xml_line(element));
}

/* A negative r repeats up to the next entry's time, or to the end of the period. */
static bool count_entry(struct segment_walk *walk, const xmlNode *entry, const xmlNode *next,
                        uint64_t ticks, double *count)
{
    const char *repeats = xml_attribute(entry, "r");
    uint64_t value = 0;
    if (!repeats || *repeats != '-') {
        bool valid = xml_whole(entry, "r", &value, walk->error);
        *count = (double)value + 1;
        return valid;
    }
    double span = ticks_left(walk);
    if (xml_attribute(next, "t")) {
        if (!xml_whole(next, "t", &value, walk->error))
            return false;
        span = ticks_between(walk->values.time, value);
    } else if (walk->scope->seconds < 0) {
        *count = INFINITY;
        return walk->scope->scheme == DASH_LIST || walk->last_number != UINT64_MAX ||
               refuse_endless(walk, entry);
    }
    *count = ceil(span / (double)ticks - ROUNDING);
    return true;
}

static bool is_tail(const struct segment_walk *walk, uint64_t ticks)
{
    return walk->scope->last_period && walk->has_media &&
           (double)ticks - ticks_left(walk) < OVERRUN * (double)walk->timescale;
}

static bool add_entry(struct segment_walk *walk, const xmlNode *entry, const xmlNode *next)
{
    uint64_t ticks = 0;
    double count = 0;
    if (!xml_whole(entry, "t", &walk->values.time, walk->error) ||
        !xml_whole(entry, "n", &walk->values.number, walk->error) ||
        !xml_whole(entry, "d", &ticks, walk->error))
        return false;
    if (!ticks)
        return xml_refuse(entry, "d", "a duration above 0", walk->error);
    double skipped = 0;
    bool added =
        count_entry(walk, entry, next, ticks, &count) && skip_early(walk, ticks, count, &skipped);
    for (size_t i = 0; added && (double)i < count - skipped && has_more(walk); i++) {
        bool last = !next && (double)i + 1 >= count - skipped;
        walk->ended = is_past_end(walk, ticks) && !(last && is_tail(walk, ticks));
        if (walk->ended)
            break;
        added = add_next(walk, SEGMENT_MEDIA, ticks, to_seconds(walk, ticks));
    }
    return added;
}

/* In ticks; infinite unless its entries simply follow each other from time 0. */
static bool measure_timeline(struct segment_walk *walk, const xmlNode *entry, double *length)
{
    for (*length = 0; entry;) {
        uint64_t ticks = 0;
        double repeats = 0;
        struct error ignored; /* until the entry is added */
        if (xml_attribute(entry, "t") || !xml_whole(entry, "d", &ticks, &ignored) ||
            !xml_signed(entry, "r", &repeats, &ignored) || repeats < 0) {
            *length = INFINITY;
            return true;
        }
        *length += (double)ticks * (repeats + 1);
        entry = entry->next;
        if (!seek(walk, &entry, "S"))
            return false;
    }
    return true;
}

/*
 * Some packagers give only one of the first entry's time and the presentationTimeOffset, and mean
 * both. Little or nothing of such a timeline would lie in its Period.
 */
static bool guess_offset(struct segment_walk *walk, const xmlNode *first)
{
    double length = INFINITY;
    if (!xml_whole(first, "t", &walk->values.time, walk->error) ||
        (walk->offset && !measure_timeline(walk, first, &length)))
        return false;
    bool lacks_offset = !holder_of(walk, "presentationTimeOffset") && ticks_left(walk) <= 0;
    bool lacks_time = fabs(length / (double)walk->timescale - walk->scope->seconds) < OVERRUN &&
                      to_seconds(walk, walk->offset) >= OVERRUN;
    if (walk->scope->seconds <= 0 || !(lacks_offset || lacks_time))
        return true;
    walk->offset = walk->values.time;
    if (!*walk->scope->warned_of_times)
        import_warn(walk->manifest->import, walk->manifest->file->name,
                    "line %zu: the timeline does not fit its Period, and gives no %s; it is taken "
                    "to start with the Period",
                    xml_line(first), lacks_time ? "first time (t)" : "presentationTimeOffset");
    *walk->scope->warned_of_times = true;
    return true;
}

static bool add_timeline(struct segment_walk *walk)
{
    const xmlNode *entry = walk->chain->timeline->children;
    walk->values.time = 0;
    bool added = seek(walk, &entry, "S") && guess_offset(walk, entry);
    while (added && entry && !walk->ended) {
        const xmlNode *next = entry->next;
        added = seek(walk, &next, "S") && add_entry(walk, entry, next);
        entry = next;
    }
    return added;
}

/* The last segment is only as long as what is left of the period. */
static bool add_even(struct segment_walk *walk, enum segment_role role)
{
    double seconds = to_seconds(walk, walk->duration);
    double left = ticks_left(walk) / (double)walk->timescale;
    if (walk->scope->seconds >= 0 && left > 0 && (left < seconds || !walk->duration))
        seconds = left;
    return add_next(walk, role, walk->duration, seconds);
}

static bool add_rest(struct segment_walk *walk)
{
    bool added = true;
    while (added && has_more(walk))
        added = add_even(walk, SEGMENT_MEDIA);
    return added;
}

static bool add_period_long(struct segment_walk *walk)
{
    double skipped = 0;
    bool added = skip_early(walk, walk->duration, INFINITY, &skipped);
    double count =
        walk->scope->seconds > 0 ? ceil(ticks_left(walk) / (double)walk->duration - ROUNDING) : 0;
    for (size_t i = 1; added && (double)i <= count && has_more(walk); i++)
        added = add_even(walk, (double)i < count ? SEGMENT_MEDIA : SEGMENT_LAST);
    if (added && count > 0 && walk->scope->last_period && has_more(walk))
        added = add_even(walk, SEGMENT_BEYOND);
    return added;
}

static bool add_template(struct segment_walk *walk)
{
    const xmlNode *holder = holder_of(walk, "media");
    if (!holder)
        return xml_refuse(innermost(walk), "media", "the template of the URLs", walk->error);
    if (walk->chain->timeline)
        return add_timeline(walk);
    if (!walk->duration) {
        const char *media = xml_attribute(holder, "media");
        if (strstr(media, "$Number") || strstr(media, "$Time"))
            return xml_refuse(innermost(walk), "duration", "above 0, or else a SegmentTimeline",
                              walk->error);
        return add_even(walk, SEGMENT_MEDIA);
    }
    if (walk->scope->seconds >= 0)
        return add_period_long(walk);
    return walk->last_number == UINT64_MAX ? refuse_endless(walk, holder) : add_rest(walk);
}

static bool add_media(struct segment_walk *walk)
{
    if (walk->scope->scheme == DASH_TEMPLATE)
        return add_template(walk);
    if (walk->scope->scheme == DASH_BASE)
        return add(walk, NULL,
                   (struct segment){.seconds = fmax(walk->scope->seconds, 0),
                                    .line = xml_line(walk->representation)});
    if (!walk->next_url)
        return error_set(walk->error, ERROR_INVALID, "line %zu: the SegmentList has no SegmentURL",
                         xml_line(innermost(walk)));
    /* Without a timeline the durations are only nominal, and the list says what there is. */
    if (!walk->chain->timeline)
        return add_rest(walk);
    bool added = add_timeline(walk);
    while (added && has_more(walk) && !is_past_end(walk, 1))
        added = add_even(walk, SEGMENT_MEDIA);
    return added;
}

bool dash_segments_add(struct manifest *manifest, const struct dash_scope *scope,
                       const xmlNode *representation, struct error *error)
{
    struct segment_walk walk = {.manifest = manifest,
                                .scope = scope,
                                .chain = &scope->chains[scope->scheme],
                                .representation = representation,
                                .next_url = scope->chains[DASH_LIST].first_url,
                                .timescale = 1,
                                .last_number = UINT64_MAX,
                                .values = {.id = xml_attribute(representation, "id"), .number = 1},
                                .error = error};
    if (!xml_whole(representation, "bandwidth", &walk.values.bandwidth, error) ||
        !read_whole(&walk, "timescale", &walk.timescale) ||
        !read_whole(&walk, "presentationTimeOffset", &walk.offset) ||
        !read_whole(&walk, "duration", &walk.duration) ||
        !read_whole(&walk, "startNumber", &walk.values.number) ||
        !read_whole(&walk, "endNumber", &walk.last_number))
        return false;
    if (!walk.timescale)
        return xml_refuse(holder_of(&walk, "timescale"), "timescale", "above 0", error);
    /* A timeline gives the first segment's time itself. */
    if (!walk.chain->timeline && scope->scheme != DASH_BASE &&
        !xml_signed(holder_of(&walk, "eptDelta"), "eptDelta", &walk.delay, error))
        return false;
    walk.values.time = walk.offset;
    bool added = add_headers(&walk) && add_media(&walk);
    if (added && !walk.has_media && scope->scheme != DASH_BASE)
        manifest_empty_track(manifest);
    buffer_free(&walk.reference);
    return added;
}
