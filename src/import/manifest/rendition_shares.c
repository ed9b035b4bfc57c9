/*
 * Gives each rendition its needs and its share. A manifest says nothing of what is watched, so the
 * shares are a first guess: players take the best quality that they can, and most viewers leave
 * the language as it is.
 */
#include "import/manifest/rendition_shares.h"

#include <assert.h>
#include <math.h>

#include "base/lookup.h"
#include "base/memory.h"

/* The part of the viewers who choose another language or angle than the default. */
#define ALTERNATIVES 0.2
/* Shares are rounded to this many parts, so that they print well. */
#define PRECISION 1e12

/* The part of a title's views that use any track of the kind. */
static const double totals[TRACK_USES] = {
    [TRACK_VIDEO] = 1,   [TRACK_AUDIO] = 1,    [TRACK_BASE] = 1,    [TRACK_TEXT] = 0.2,
    [TRACK_IMAGE] = 0.2, [TRACK_TRICK] = 0.05, [TRACK_DATA] = 0.05,
};

struct entry {
    struct rendition *rendition;
    double bandwidth;
    double weight; /* 0 for an alternative */
};

/* Renditions of one use, from the lowest quality up. */
struct group {
    struct entry **entries;
    size_t count;
};

struct title {
    struct manifest *manifest;
    struct group groups[TRACK_USES];
    struct entry **by_track; /* NULL for a track without segments */
};

static int compare_qualities(const void *left, const void *right)
{
    const struct entry *one = *(struct entry *const *)left;
    const struct entry *other = *(struct entry *const *)right;
    if (one->rendition->lead->height != other->rendition->lead->height)
        return one->rendition->lead->height < other->rendition->lead->height ? -1 : 1;
    if (one->bandwidth != other->bandwidth)
        return one->bandwidth < other->bandwidth ? -1 : 1;
    return (one > other) - (one < other);
}

static struct group create_group(struct title *title, size_t most)
{
    return (struct group){arena_allocate(&title->manifest->arena, most, sizeof(struct entry *)), 0};
}

static void sort_out(struct title *title, struct rendition *renditions, size_t count)
{
    struct manifest *manifest = title->manifest;
    struct entry *entries = arena_allocate(&manifest->arena, count, sizeof *entries);
    title->by_track = create_group(title, manifest->track_count).entries;
    for (size_t use = 0; use < TRACK_USES; use++)
        title->groups[use] = create_group(title, count);
    for (size_t i = 0; i < count; i++) {
        struct group *group = &title->groups[renditions[i].lead->use];
        entries[i] = (struct entry){&renditions[i], rendition_bandwidth(&renditions[i]), 0};
        group->entries[group->count++] = &entries[i];
        for (size_t k = 0; k < renditions[i].track_count; k++)
            title->by_track[renditions[i].tracks[k] - manifest->tracks] = &entries[i];
    }
    for (size_t use = 0; use < TRACK_USES; use++)
        qsort(title->groups[use].entries, title->groups[use].count, sizeof(struct entry *),
              compare_qualities);
}

/* The qualities of the set that a player starts with. */
static struct group find_default(struct title *title, enum track_use use)
{
    const struct group *all = &title->groups[use];
    const struct track *best = NULL;
    for (size_t i = 0; i < all->count; i++)
        if (!best || manifest_prefers(all->entries[i]->rendition->lead, best))
            best = all->entries[i]->rendition->lead;
    struct group chosen = create_group(title, all->count);
    for (size_t i = 0; i < all->count; i++) {
        const struct track *lead = all->entries[i]->rendition->lead;
        assert(lead && best);
        if (lead->set == best->set && lead->optional == best->optional)
            chosen.entries[chosen.count++] = all->entries[i];
    }
    return chosen;
}

/* The entry that stands as high in its group as `rank`, from 0, does among `count`. */
static struct entry *find_fitting(const struct group *group, size_t rank, size_t count)
{
    assert(rank < count);
    return group->count ? group->entries[((rank + 1) * group->count - 1) / count] : NULL;
}

static void weigh_by_rank(const struct group *group)
{
    for (size_t i = 0; i < group->count; i++)
        group->entries[i]->weight = (double)(i + 1);
}

/* Divides by weight, after the alternatives have had their part in equal shares. */
static void divide(const struct group *group, double total)
{
    double weights = 0;
    double alternatives = 0;
    for (size_t i = 0; i < group->count; i++) {
        weights += group->entries[i]->weight;
        alternatives += group->entries[i]->weight == 0;
    }
    double aside = weights == 0 ? 1 : alternatives == 0 ? 0 : ALTERNATIVES;
    for (size_t i = 0; i < group->count; i++) {
        double weight = group->entries[i]->weight;
        double part = weight > 0 ? (1 - aside) * weight / weights : aside / alternatives;
        group->entries[i]->rendition->share = round(total * part * PRECISION) / PRECISION;
    }
}

static void share_video(const struct group *videos)
{
    double rank = 0;
    for (size_t i = 0; i < videos->count; i++)
        if (!videos->entries[i]->rendition->lead->optional)
            videos->entries[i]->weight = ++rank;
    if (rank == 0)
        weigh_by_rank(videos);
    divide(videos, totals[TRACK_VIDEO]);
}

static void add_need(struct rendition *rendition, struct lookup *needs, struct entry *needed)
{
    if (!needed || needed->rendition == rendition ||
        lookup_find(needs, needed->rendition->content) != LOOKUP_ABSENT)
        return;
    lookup_add(needs, needed->rendition->content);
    needed->weight += rendition->share;
}

/* `audio` and `base` may be NULL, and serve where the manifest names nothing itself. */
static void link_video(struct title *title, struct rendition *video, struct entry *audio,
                       struct entry *base)
{
    const struct track *lead = video->lead;
    struct lookup needs = {0};
    if (lead->silent)
        add_need(video, &needs, audio);
    if (*lead->tile && !lead->need_count)
        add_need(video, &needs, base);
    for (size_t i = 0; i < video->track_count; i++) {
        const struct track *track = video->tracks[i];
        for (size_t k = 0; track->period == lead->period && k < track->need_count; k++)
            add_need(video, &needs, title->by_track[track->needs[k]]);
    }
    video->need_count = needs.count;
    video->needs = arena_allocate(&title->manifest->arena, needs.count, sizeof *video->needs);
    for (size_t i = 0; i < needs.count; i++)
        video->needs[i] = needs.keys[i];
    lookup_free(&needs);
}

/* What video needs is heard as often as that video is seen. */
static void share_audio(const struct title *title, const struct group *defaults)
{
    const struct group *all = &title->groups[TRACK_AUDIO];
    bool needed = false;
    for (size_t i = 0; i < all->count; i++)
        needed |= all->entries[i]->weight > 0;
    bool muxed = !needed && defaults->count && defaults->entries[0]->rendition->lead->optional &&
                 title->groups[TRACK_VIDEO].count;
    if (!needed && !muxed)
        weigh_by_rank(defaults);
    divide(all, muxed ? ALTERNATIVES : totals[TRACK_AUDIO]);
}

void rendition_shares_assign(struct manifest *manifest, struct rendition *renditions, size_t count)
{
    struct title title = {.manifest = manifest};
    sort_out(&title, renditions, count);
    const struct group *videos = &title.groups[TRACK_VIDEO];
    struct group audio = find_default(&title, TRACK_AUDIO);
    share_video(videos);
    for (size_t i = 0; i < videos->count; i++)
        link_video(&title, videos->entries[i]->rendition, find_fitting(&audio, i, videos->count),
                   find_fitting(&title.groups[TRACK_BASE], i, videos->count));
    share_audio(&title, &audio);
    for (size_t use = 0; use < TRACK_USES; use++)
        if (use != TRACK_VIDEO && use != TRACK_AUDIO)
            divide(&title.groups[use], totals[use]);
}
