/*
 * Matches the tracks of one period with those of another. A ladder is the qualities of one stream,
 * and each of its rungs becomes a rendition. The programme's periods lay down the ladders. Adverts
 * are encoded apart from it, so any of their ids, languages, codecs and heights may differ: their
 * tracks join what a player would have come from.
 */
#include "import/manifest/ladders.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"

struct member {
    const struct track *track;
    const char *stream;       /* the same for tracks that differ only in quality, period and tile */
    uint64_t height;          /* 0 for a tile, as tiles are matched by bandwidth alone */
    size_t rank;              /* by bandwidth, among those of its run and height */
    const struct track *lead; /* if it is a rung: the earliest of its equals, adverts aside */
};

/* The members of one period, stream and tile, from the lowest quality up. */
struct run {
    struct member *members;
    size_t count;
};

struct period {
    const struct run *runs;
    size_t run_count;
    size_t track_count;
    uint32_t layout; /* the same for periods with the same streams and qualities */
    bool brief;      /* its layout plays at most half as long as the programme's */
};

struct ladder {
    struct member **rungs; /* from the lowest quality up */
    size_t count, reserved;
    const struct period *period; /* the last that went on with it */
    const char *stream;          /* which of that period's did */
};

struct ladder_set {
    struct manifest *manifest;
    struct period *periods;
    size_t period_count;
    struct lookup streams;
    struct ladder *ladders; /* by number in `streams` */
    struct member **rungs;  /* by track: the one that it has joined */
};

static int compare_numbers(double one, double other)
{
    return (one > other) - (one < other);
}

static int compare_runs(const struct member *one, const struct member *other)
{
    if (one->track->period != other->track->period)
        return one->track->period < other->track->period ? -1 : 1;
    int order = strcmp(one->stream, other->stream);
    return order ? order : strcmp(one->track->tile, other->track->tile);
}

static int compare_qualities(const struct member *one, const struct member *other)
{
    if (one->height != other->height)
        return one->height < other->height ? -1 : 1;
    return compare_numbers(one->track->bandwidth, other->track->bandwidth);
}

static int compare_members(const void *left, const void *right)
{
    const struct member *one = left;
    const struct member *other = right;
    int order = compare_runs(one, other);
    if (!order)
        order = compare_qualities(one, other);
    return order ? order : (one->track > other->track) - (one->track < other->track);
}

static size_t list_members(struct manifest *manifest, struct member *members)
{
    size_t count = 0;
    for (size_t i = 0; i < manifest->track_count; i++) {
        const struct track *track = &manifest->tracks[i];
        if (!track->segment_count)
            continue;
        char *stream = memory_format("%s\n%s\n%s", track->kind, track->language, track->family);
        members[count++] = (struct member){track, arena_copy_text(&manifest->arena, stream),
                                           *track->tile ? 0 : track->height, 0, track};
        free(stream);
    }
    qsort(members, count, sizeof *members, compare_members);
    return count;
}

static void list_periods(struct ladder_set *set)
{
    struct manifest *manifest = set->manifest;
    struct arena *arena = &manifest->arena;
    struct member *members = arena_allocate(arena, manifest->track_count, sizeof *members);
    size_t count = list_members(manifest, members);
    struct run *runs = arena_allocate(arena, count, sizeof *runs);
    size_t run_count = 0;
    set->periods = arena_allocate(arena, count, sizeof *set->periods);
    for (size_t i = 0; i < count; i++) {
        if (!i || members[i].track->period != members[i - 1].track->period)
            set->periods[set->period_count++].runs = &runs[run_count];
        struct period *period = &set->periods[set->period_count - 1];
        if (!i || compare_runs(&members[i - 1], &members[i])) {
            runs[run_count++].members = &members[i];
            period->run_count++;
        } else if (members[i].height == members[i - 1].height) {
            members[i].rank = members[i - 1].rank + 1;
        }
        runs[run_count - 1].count++;
        period->track_count++;
    }
}

static const char *describe_layout(struct manifest *manifest, const struct period *period)
{
    struct buffer text = {0};
    const struct member *members = period->runs[0].members;
    for (size_t i = 0; i < period->track_count; i++)
        buffer_add_format(&text, "%s\n%" PRIu64 "\n", members[i].stream, members[i].height);
    const char *layout = arena_copy_text(&manifest->arena, text.data);
    buffer_free(&text);
    return layout;
}

/* By its segments, since it need not give a duration; in whole seconds, so that equals tie. */
static double measure_period(const struct manifest *manifest, const struct period *period)
{
    double longest = 0;
    for (size_t i = 0; i < period->track_count; i++) {
        const struct track *track = period->runs[0].members[i].track;
        const struct segment *segments = &manifest->segments[track->first_segment];
        double seconds = 0;
        for (size_t k = 0; k < track->segment_count; k++)
            seconds += segments[k].role == SEGMENT_BEYOND ? 0 : segments[k].seconds;
        longest = fmax(longest, seconds);
    }
    return round(longest);
}

/* Sets `brief`. Returns the first period of the layout that plays longest, or has most tracks. */
static const struct period *find_programme(struct ladder_set *set)
{
    struct lookup layouts = {0};
    double *seconds = memory_allocate(set->period_count, sizeof *seconds);
    struct period *const end = set->periods + set->period_count;
    for (struct period *at = set->periods; at < end; at++) {
        at->layout = lookup_add(&layouts, describe_layout(set->manifest, at));
        seconds[at->layout] += measure_period(set->manifest, at);
    }
    const struct period *best = set->periods;
    for (const struct period *at = best; at < end; at++) {
        int order = compare_numbers(seconds[at->layout], seconds[best->layout]);
        if (order > 0 || (order == 0 && at->track_count > best->track_count))
            best = at;
    }
    for (struct period *at = set->periods; at < end; at++)
        at->brief = at->layout != best->layout && 2 * seconds[at->layout] <= seconds[best->layout];
    free(seconds);
    lookup_free(&layouts);
    return best;
}

static bool has_language(const struct track *track)
{
    return *track->language && strcasecmp(track->language, "und");
}

/* Takes "en", "eng" and "en-GB" for one. */
static bool share_language(const struct track *one, const struct track *other)
{
    return has_language(one) && has_language(other) &&
           strncasecmp(one->language, other->language, 2) == 0;
}

/* How well a track goes on from a lead; negative if it cannot. */
static int rate_likeness(const struct track *track, const struct track *lead)
{
    bool language = share_language(track, lead);
    if (track->use != lead->use ||
        (track->use == TRACK_TEXT && !language && has_language(track) && has_language(lead)))
        return -1;
    return 8 * (track->optional == lead->optional) + 4 * (strcmp(track->kind, lead->kind) == 0) +
           2 * language + (strcmp(track->family, lead->family) == 0);
}

/*
 * In a long period, a stream can only take the place of one that is absent. Without `alike`, it is
 * the default that is sought.
 */
static struct ladder *find_closest(const struct ladder_set *set, const struct period *period,
                                   const struct member *member, bool alike)
{
    struct ladder *best = NULL;
    int best_likeness = 0;
    for (uint32_t i = 0; i < set->streams.count; i++) {
        struct ladder *ladder = &set->ladders[i];
        assert(ladder && ladder->rungs);
        const struct track *lead = ladder->rungs[0]->track;
        bool taken = ladder->period == period && strcmp(ladder->stream, member->stream);
        if (taken && (!period->brief || lead->period == member->track->period))
            continue;
        int likeness = rate_likeness(member->track, lead);
        if (likeness < 0)
            continue;
        likeness = alike ? likeness : 0;
        if (!best || likeness > best_likeness ||
            (likeness == best_likeness && manifest_prefers(lead, best->rungs[0]->track))) {
            best = ladder;
            best_likeness = likeness;
        }
    }
    return best;
}

static struct ladder *find_own(const struct ladder_set *set, const struct member *member)
{
    uint32_t number = lookup_find(&set->streams, member->stream);
    return number == LOOKUP_ABSENT ? NULL : &set->ladders[number];
}

static size_t count_audio(const struct period *period)
{
    size_t count = 0;
    for (size_t i = 0; i < period->run_count; i++)
        count += period->runs[i].members[0].track->use == TRACK_AUDIO;
    return count;
}

/* Every viewer hears an advert's only audio, so that goes where the video's needs lead. */
static struct ladder *choose_ladder(struct ladder_set *set, const struct period *period,
                                    const struct member *member, bool lone_audio)
{
    struct ladder *ladder = find_own(set, member);
    if (period->brief && lone_audio && member->track->use == TRACK_AUDIO)
        ladder = find_closest(set, period, member, false);
    else if (!ladder)
        ladder = find_closest(set, period, member, true);
    return ladder ? ladder : &set->ladders[lookup_add(&set->streams, member->stream)];
}

static struct member *find_equal(const struct ladder *ladder, const struct member *member)
{
    for (size_t i = 0; i < ladder->count; i++)
        if (ladder->rungs[i]->height == member->height && ladder->rungs[i]->rank == member->rank)
            return ladder->rungs[i];
    return NULL;
}

static double ratio_of(double one, double other)
{
    return (fmax(one, other) + 1) / (fmin(one, other) + 1);
}

/* By height, and then by bandwidth. */
static struct member *find_nearest(const struct ladder *ladder, const struct track *track)
{
    struct member *best = NULL;
    double best_heights = INFINITY;
    double best_bandwidths = INFINITY;
    for (size_t i = 0; i < ladder->count; i++) {
        const struct track *lead = ladder->rungs[i]->track;
        double heights = ratio_of((double)lead->height, (double)track->height);
        double bandwidths = ratio_of(lead->bandwidth, track->bandwidth);
        if (heights < best_heights || (heights == best_heights && bandwidths < best_bandwidths)) {
            best = ladder->rungs[i];
            best_heights = heights;
            best_bandwidths = bandwidths;
        }
    }
    return best;
}

static struct member *add_rung(struct ladder *ladder, struct member *member)
{
    ladder->rungs = memory_reserve(ladder->rungs, &ladder->reserved, ladder->count + 1,
                                   sizeof(struct member *));
    size_t at = ladder->count++;
    for (; at > 0 && compare_qualities(ladder->rungs[at - 1], member) > 0; at--)
        ladder->rungs[at] = ladder->rungs[at - 1];
    return ladder->rungs[at] = member;
}

static void join_run(struct ladder_set *set, const struct period *period, const struct run *run,
                     struct ladder *ladder)
{
    bool by_position = run->count == ladder->count;
    for (size_t i = 0; by_position && i < run->count; i++)
        by_position = !find_equal(ladder, &run->members[i]);
    bool closed = period->brief && ladder->count;
    for (size_t i = 0; i < run->count; i++) {
        struct member *member = &run->members[i];
        struct member *rung = by_position ? ladder->rungs[i] : find_equal(ladder, member);
        if (!rung)
            rung = closed ? find_nearest(ladder, member->track) : add_rung(ladder, member);
        assert(rung);
        if (!period->brief && !by_position && member->track < rung->lead &&
            strcmp(member->stream, rung->stream) == 0)
            rung->lead = member->track;
        set->rungs[member->track - set->manifest->tracks] = rung;
    }
}

static void take_ladder(struct ladder *ladder, const struct period *period, const struct run *run)
{
    ladder->period = period;
    ladder->stream = run->members[0].stream;
}

static void join_period(struct ladder_set *set, const struct period *period)
{
    const struct run *const end = period->runs + period->run_count;
    bool lone_audio = count_audio(period) == 1;
    for (const struct run *run = period->runs; run < end; run++) {
        struct ladder *own = find_own(set, run->members);
        if (own)
            take_ladder(own, period, run);
    }
    for (const struct run *run = period->runs; run < end; run++) {
        struct ladder *ladder = choose_ladder(set, period, run->members, lone_audio);
        take_ladder(ladder, period, run);
        join_run(set, period, run, ladder);
    }
}

const struct track **ladders_find_leads(struct manifest *manifest)
{
    size_t count = manifest->track_count;
    struct ladder_set set = {
        .manifest = manifest,
        .ladders = arena_allocate(&manifest->arena, count, sizeof(struct ladder)),
        .rungs = arena_allocate(&manifest->arena, count, sizeof(struct member *))};
    list_periods(&set);
    const struct period *programme = find_programme(&set);
    if (set.period_count)
        join_period(&set, programme);
    for (int brief = 0; brief <= 1; brief++)
        for (size_t i = 0; i < set.period_count; i++)
            if (&set.periods[i] != programme && set.periods[i].brief == brief)
                join_period(&set, &set.periods[i]);
    for (uint32_t i = 0; i < set.streams.count; i++)
        free(set.ladders[i].rungs);
    lookup_free(&set.streams);
    const struct track **leads = arena_allocate(&manifest->arena, count, sizeof(struct track *));
    for (size_t i = 0; i < count; i++)
        leads[i] = set.rungs[i] ? set.rungs[i]->lead : NULL;
    return leads;
}
