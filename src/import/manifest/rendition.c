/* Groups tracks into renditions, and gives each the shortest name that is distinct. */
#include "import/manifest/rendition.h"

#include <inttypes.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "import/manifest/ladders.h"
#include "import/manifest/rendition_shares.h"
#include "import/manifest/title.h"

/* What is added to a name, step by step, while another rendition has the same one. */
enum detail {
    DETAIL_NONE,
    DETAIL_BANDWIDTH,
    DETAIL_LABEL,
    DETAIL_NUMBER
};

static const char *keep(struct manifest *manifest, char *text)
{
    const char *kept = arena_copy_text(&manifest->arena, text);
    free(text);
    return kept;
}

static struct rendition *group(struct manifest *manifest, size_t *count)
{
    struct arena *arena = &manifest->arena;
    const struct track **leads = ladders_find_leads(manifest);
    struct rendition *renditions = arena_allocate(arena, manifest->track_count, sizeof *renditions);
    struct rendition **by_lead =
        arena_allocate(arena, manifest->track_count, sizeof(struct rendition *));
    *count = 0;
    for (size_t i = 0; i < manifest->track_count; i++) {
        if (!leads[i])
            continue;
        struct rendition **rendition = &by_lead[leads[i] - manifest->tracks];
        if (!*rendition)
            *rendition = &renditions[(*count)++];
        (*rendition)->lead = leads[i];
        (*rendition)->track_count++;
    }
    for (size_t i = 0; i < *count; i++) {
        renditions[i].tracks =
            arena_allocate(arena, renditions[i].track_count, sizeof(struct track *));
        renditions[i].track_count = 0;
    }
    for (size_t i = 0; i < manifest->track_count; i++) {
        struct rendition *rendition = leads[i] ? by_lead[leads[i] - manifest->tracks] : NULL;
        if (rendition)
            rendition->tracks[rendition->track_count++] = &manifest->tracks[i];
    }
    return renditions;
}

static char *find_title(const struct manifest *manifest, const char *stem)
{
    if (manifest->import->settings.title)
        return memory_copy_text(manifest->import->settings.title);
    char *folder = memory_copy_text(manifest->package.folder);
    const char *name = stem;
    for (char *slash; title_is_generic(name) && (slash = strrchr(folder, '/'));) {
        *slash = '\0';
        name = slash + 1;
    }
    char *title = memory_copy_text(title_is_generic(name) ? "video" : name);
    text_make_printable(title);
    free(folder);
    return title;
}

static void add_part(struct buffer *name, char *part)
{
    if (*part)
        buffer_add_format(name, "%s%s", name->length ? "-" : "", part);
    free(part);
}

double rendition_bandwidth(const struct rendition *rendition)
{
    double bandwidth = 0;
    for (size_t i = 0; i < rendition->track_count; i++)
        if (rendition->tracks[i]->period == rendition->lead->period)
            bandwidth += rendition->tracks[i]->bandwidth;
    return bandwidth;
}

static char *make_name(const struct rendition *rendition, enum detail detail, size_t number)
{
    const struct track *first = rendition->lead;
    double bandwidth = rendition_bandwidth(rendition);
    struct buffer name = {0};
    if (!first->height || strcmp(first->kind, "video"))
        add_part(&name, memory_copy_text(first->kind));
    if (first->height)
        add_part(&name, memory_format("%" PRIu64 "p", first->height));
    else if (strcmp(first->language, "und"))
        add_part(&name, memory_copy_text(first->language));
    if (bandwidth > 0 && (detail >= DETAIL_BANDWIDTH || !name.length))
        add_part(&name, memory_format("%.0fk", bandwidth / 1000));
    if (detail >= DETAIL_LABEL || !name.length)
        add_part(&name, memory_copy_text(first->label));
    if (detail >= DETAIL_NUMBER || !name.length)
        add_part(&name, memory_format("%zu", number));
    return buffer_take(&name);
}

/* Names each rendition that is still unnamed, if its name at this detail is unique. */
static void name_distinct(struct manifest *manifest, struct rendition *renditions, size_t count,
                          const char *title, enum detail detail)
{
    struct lookup ids = {0};
    uint32_t *numbers = memory_allocate(count, sizeof *numbers);
    size_t *uses = memory_allocate(count, sizeof *uses);
    for (size_t i = 0; i < count; i++) {
        const char *id = renditions[i].content;
        if (!id) {
            char *name = make_name(&renditions[i], detail, i + 1);
            id = keep(manifest, memory_format("%s/%s", title, name));
            free(name);
        }
        uses[numbers[i] = lookup_add(&ids, id)]++;
    }
    for (size_t i = 0; i < count; i++)
        if (uses[numbers[i]] == 1 || detail == DETAIL_NUMBER)
            renditions[i].content = ids.keys[numbers[i]];
    free(uses);
    free(numbers);
    lookup_free(&ids);
}

struct rendition *rendition_list(struct manifest *manifest, size_t *count)
{
    struct rendition *renditions = group(manifest, count);
    char *stem = title_find_stem(manifest->file->path);
    text_make_printable(stem);
    const char *title = keep(manifest, find_title(manifest, stem));
    if (manifest->lone && *count) {
        const char *name = title_is_generic(stem) || strcmp(stem, title) == 0 ? "main" : stem;
        renditions[0].content = keep(manifest, memory_format("%s/%s", title, name));
    }
    for (enum detail detail = DETAIL_NONE; detail <= DETAIL_NUMBER; detail++)
        name_distinct(manifest, renditions, *count, title, detail);
    for (size_t i = 0; i < *count; i++)
        renditions[i].title = title;
    rendition_shares_assign(manifest, renditions, *count);
    free(stem);
    return renditions;
}
