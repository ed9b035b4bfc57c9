/* Compares the URLs of a manifest's segments without their queries, as a package's folder does. */
#include "import/manifest/twins.h"

#include <string.h>

static bool are_twins(const struct segment *one, const struct segment *other)
{
    size_t length = strcspn(one->url, "?");
    return length == strcspn(other->url, "?") && strncmp(one->url, other->url, length) == 0 &&
           strcmp(one->url, other->url) && one->first == other->first;
}

/*
 * A path that comes again later, such as an advert's with a new token, may well be the same file.
 * One that follows itself is not.
 */
static void mark_track(struct segment *segments, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (are_twins(&segments[i - 1], &segments[i]))
            segments[i - 1].by_query = segments[i].by_query = true;
}

void twins_mark(struct manifest *manifest)
{
    for (size_t i = 0; i < manifest->track_count; i++)
        mark_track(&manifest->segments[manifest->tracks[i].first_segment],
                   manifest->tracks[i].segment_count);
}
