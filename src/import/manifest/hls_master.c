/* Reads the tags of an HLS master playlist, and follows its groups of renditions. */
#include "import/manifest/hls_master.h"

#include <string.h>

#include "base/memory.h"
#include "import/manifest/codecs.h"
#include "import/manifest/hls_lines.h"

static const struct {
    const char *name;
    enum hls_tag tag;
} tags[] = {
    {"#EXT-X-STREAM-INF", HLS_VARIANT},
    {"#EXT-X-MEDIA", HLS_MEDIA},
    {"#EXT-X-I-FRAME-STREAM-INF", HLS_PREVIEW},
    {"#EXT-X-IMAGE-STREAM-INF", HLS_PREVIEW},
};

static void add_mention(struct hls_master *master, enum hls_tag tag, const char *attributes,
                        size_t line)
{
    char *reference = tag == HLS_VARIANT ? NULL : hls_lines_attribute(attributes, "URI");
    master->mentions = memory_reserve(master->mentions, &master->reserved, master->count + 1,
                                      sizeof *master->mentions);
    master->mentions[master->count++] = (struct hls_mention){
        tag, arena_copy_text(&master->arena, attributes),
        reference ? arena_copy_text(&master->arena, reference) : NULL, line, HLS_NO_TRACK};
    free(reference);
}

bool hls_master_read(struct hls_master *master, struct text text)
{
    struct hls_lines lines = {.rest = text};
    size_t awaiting = 0; /* 1 + the number of the variant whose URL comes next */
    bool found = false;
    while (hls_lines_next(&lines)) {
        if (awaiting && lines.line.data[0] != '#') {
            master->mentions[awaiting - 1].reference =
                arena_copy_text(&master->arena, lines.line.data);
            awaiting = 0;
        }
        for (size_t i = 0; i < ARRAY_LENGTH(tags); i++) {
            const char *attributes = hls_lines_tag(&lines, tags[i].name);
            if (!attributes)
                continue;
            add_mention(master, tags[i].tag, attributes, lines.number);
            if (tags[i].tag == HLS_PREVIEW)
                continue;
            awaiting = tags[i].tag == HLS_VARIANT ? master->count : 0;
            found = found || awaiting || master->mentions[master->count - 1].reference;
        }
    }
    hls_lines_free(&lines);
    return found;
}

void hls_master_free(struct hls_master *master)
{
    free(master->mentions);
    arena_free(&master->arena);
}

static bool has_value(const struct hls_mention *mention, const char *name, const char *wanted)
{
    char *value = hls_lines_attribute(mention->attributes, name);
    bool equal = value && strcasecmp(value, wanted) == 0;
    free(value);
    return equal;
}

static bool read_rate(const struct hls_mention *mention, const char *name, double *rate,
                      struct error *error)
{
    char *text = hls_lines_attribute(mention->attributes, name);
    const char *rest = text;
    uint64_t value = 0;
    bool valid = !text || (manifest_scan_whole(&rest, &value) && !*rest);
    free(text);
    *rate = (double)value;
    return valid || error_set(error, ERROR_INVALID, "line %zu: %s must be a whole number",
                              mention->line, name);
}

static bool read_height(const struct hls_mention *mention, uint64_t *height, struct error *error)
{
    char *text = hls_lines_attribute(mention->attributes, "RESOLUTION");
    const char *rest = text;
    bool valid = !text || (manifest_scan_whole(&rest, height) && (*rest == 'x' || *rest == 'X'));
    if (text && valid) {
        rest++;
        valid = manifest_scan_whole(&rest, height) && !*rest;
    }
    free(text);
    return valid || error_set(error, ERROR_INVALID, "line %zu: RESOLUTION must be such as 1280x720",
                              mention->line);
}

static const char *find_kind(const struct hls_mention *mention)
{
    static const char *const kinds[][2] = {
        {"AUDIO", "audio"}, {"VIDEO", "video"}, {"SUBTITLES", "text"}, {"mp4a", "audio"},
        {"ac-3", "audio"},  {"ec-3", "audio"},  {"opus", "audio"},     {"flac", "audio"}};
    char *text =
        hls_lines_attribute(mention->attributes, mention->tag == HLS_VARIANT ? "CODECS" : "TYPE");
    const char *kind = "";
    for (size_t i = 0; text && !strchr(text, ',') && i < ARRAY_LENGTH(kinds); i++)
        if (strncasecmp(text, kinds[i][0], strlen(kinds[i][0])) == 0)
            kind = kinds[i][1];
    free(text);
    return kind;
}

static enum track_use find_use(const struct hls_mention *mention)
{
    char *codecs = hls_lines_attribute(mention->attributes, "CODECS");
    bool audio = codecs_are_audio(codecs) || has_value(mention, "TYPE", "AUDIO");
    free(codecs);
    if (audio)
        return TRACK_AUDIO;
    return mention->tag == HLS_VARIANT || has_value(mention, "TYPE", "VIDEO") ? TRACK_VIDEO
                                                                              : TRACK_TEXT;
}

bool hls_master_add_track(struct manifest *manifest, const struct hls_mention *mention,
                          struct error *error)
{
    struct track track = {.optional = true, .line = mention->line};
    if (!read_rate(mention, "BANDWIDTH", &track.bandwidth, error) ||
        !read_rate(mention, "AVERAGE-BANDWIDTH", &track.average, error) ||
        !read_height(mention, &track.height, error))
        return false;
    char *language = hls_lines_attribute(mention->attributes, "LANGUAGE");
    char *group = hls_lines_attribute(mention->attributes, "GROUP-ID");
    char *name = hls_lines_attribute(mention->attributes, "NAME");
    char *label = group && name ? memory_format("%s-%s", group, name) : memory_copy_text(name);
    track.kind = track.height ? "video" : find_kind(mention);
    track.use = track.height ? TRACK_VIDEO : find_use(mention);
    track.language = language;
    track.label = label;
    bool added = manifest_add_track(manifest, track, error);
    free(label);
    free(name);
    free(group);
    free(language);
    return added;
}

/* Leaves out the names of groups and pathways, since backups have their own. */
char *hls_master_identify(const struct hls_mention *mention)
{
    static const char *const names[] = {"BANDWIDTH",  "RESOLUTION",  "CODECS",
                                        "FRAME-RATE", "VIDEO-RANGE", "TYPE",
                                        "NAME",       "LANGUAGE",    "CHANNELS"};
    struct buffer identity = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        char *value = hls_lines_attribute(mention->attributes, names[i]);
        buffer_add_format(&identity, "%s\n", value ? value : "");
        free(value);
    }
    return buffer_take(&identity);
}

/* Groups of different types may have one name. NULL if it lacks the attribute. */
static char *name_group(const struct hls_mention *mention, const char *type, const char *attribute)
{
    char *name = hls_lines_attribute(mention->attributes, attribute);
    char *group = name ? memory_format("%s %s", type, name) : NULL;
    free(name);
    return group;
}

static char *name_own_group(const struct hls_mention *mention)
{
    if (has_value(mention, "TYPE", "AUDIO"))
        return name_group(mention, "AUDIO", "GROUP-ID");
    return has_value(mention, "TYPE", "VIDEO") ? name_group(mention, "VIDEO", "GROUP-ID") : NULL;
}

/* `groups` maps their names to numbers of mentions. Frees `name`, which may be NULL. */
static const struct hls_mention *look_up(const struct hls_master *master, const json_t *groups,
                                         char *name)
{
    const json_t *number = name ? json_object_get(groups, name) : NULL;
    free(name);
    return number ? &master->mentions[json_integer_value(number)] : NULL;
}

static int rate_default(const struct hls_mention *mention)
{
    return has_value(mention, "DEFAULT", "YES") ? 2 : has_value(mention, "AUTOSELECT", "YES");
}

/* By group: the media that a player starts with. */
static json_t *find_defaults(const struct hls_master *master)
{
    json_t *defaults = json_object();
    for (int rating = 2; rating >= 0; rating--)
        for (size_t i = 0; i < master->count; i++) {
            char *group = name_own_group(&master->mentions[i]);
            if (group && !json_object_get(defaults, group) &&
                rate_default(&master->mentions[i]) == rating)
                json_object_set_new_nocheck(defaults, group, json_integer((json_int_t)i));
            free(group);
        }
    return defaults;
}

static void need_track(struct manifest *manifest, struct track *track, size_t needed)
{
    size_t *needs = arena_allocate(&manifest->arena, 1, sizeof *needs);
    *needs = needed;
    track->needs = needs;
    track->need_count = needed != HLS_NO_TRACK;
}

/* A variant is listed again for each further group of audio, but can play with the first. */
static void link_variant(const struct hls_master *master, const struct hls_mention *variant,
                         const json_t *defaults, json_t *angles, struct manifest *manifest)
{
    struct track *track = &manifest->tracks[variant->track];
    if (track->use != TRACK_VIDEO)
        return;
    track->optional = false;
    const struct hls_mention *audio =
        look_up(master, defaults, name_group(variant, "AUDIO", "AUDIO"));
    if (!audio)
        return;
    if (!track->needs)
        need_track(manifest, track, audio->track);
    char *group = name_group(variant, "VIDEO", "VIDEO");
    if (group && !json_object_get(angles, group))
        json_object_set_new_nocheck(angles, group, json_integer(audio - master->mentions));
    free(group);
}

static void link_media(const struct hls_master *master, const struct hls_mention *media,
                       const json_t *defaults, const json_t *angles, struct manifest *manifest)
{
    struct track *track = &manifest->tracks[media->track];
    if (look_up(master, defaults, name_own_group(media)) == media)
        track->optional = false;
    const struct hls_mention *audio = look_up(master, angles, name_own_group(media));
    if (audio && !track->needs)
        need_track(manifest, track, audio->track);
}

void hls_master_link(const struct hls_master *master, struct manifest *manifest)
{
    json_t *defaults = find_defaults(master);
    json_t *angles = json_object(); /* by group of video: its audio */
    for (size_t i = 0; i < master->count; i++)
        if (master->mentions[i].tag == HLS_VARIANT && master->mentions[i].track != HLS_NO_TRACK)
            link_variant(master, &master->mentions[i], defaults, angles, manifest);
    for (size_t i = 0; i < master->count; i++)
        if (master->mentions[i].tag == HLS_MEDIA && master->mentions[i].track != HLS_NO_TRACK)
            link_media(master, &master->mentions[i], defaults, angles, manifest);
    json_decref(angles);
    json_decref(defaults);
}
