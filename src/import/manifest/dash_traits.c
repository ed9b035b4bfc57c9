/* Reads the attributes and descriptors that say what a DASH track is. */
#include "import/manifest/dash_traits.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "import/manifest/codecs.h"

#define SRD_SCHEME "urn:mpeg:dash:srd:2014"
#define TRICK_SCHEME "http://dashif.org/guidelines/trickmode"
/* Added to the selectionPriority of a set with the role "main", to put it above all others. */
#define MAIN_PRIORITY (UINT64_C(1) << 32)

static const char *scheme_of(const xmlNode *node)
{
    const char *scheme = xml_is(node, "SupplementalProperty") || xml_is(node, "EssentialProperty")
                             ? xml_attribute(node, "schemeIdUri")
                             : NULL;
    return scheme ? scheme : "";
}

static bool parse_srd(const xmlNode *property, uint64_t srd[SRD_VALUES])
{
    const char *text = xml_attribute(property, "value");
    size_t count = 0;
    memset(srd, 0, SRD_VALUES * sizeof *srd);
    while (text && count < SRD_VALUES) {
        text += strspn(text, " ");
        if (!manifest_scan_whole(&text, &srd[count]) || srd[count++] > UINT32_MAX)
            break;
        text += strspn(text, " ");
        if (!*text && count > SRD_H)
            return true;
        if (*text++ != ',')
            break;
    }
    return false;
}

/* A bad description is left for dash_traits_read() to refuse. */
static void note_pictures(json_t *pictures, const xmlNode *element)
{
    for (const xmlNode *child = element->children; child; child = child->next) {
        uint64_t srd[SRD_VALUES];
        if (strcasecmp(scheme_of(child), SRD_SCHEME) || !parse_srd(child, srd) || !srd[SRD_TOTAL_H])
            continue;
        char *source = memory_format("%" PRIu64, srd[SRD_SOURCE]);
        if (!json_object_get(pictures, source))
            json_object_set_new(
                pictures, source,
                json_pack("[I, I]", (json_int_t)srd[SRD_TOTAL_W], (json_int_t)srd[SRD_TOTAL_H]));
        free(source);
    }
}

json_t *dash_traits_find_pictures(const xmlNode *period)
{
    json_t *pictures = json_object();
    for (const xmlNode *set = xml_child(period, "AdaptationSet"); set; set = xml_next(set)) {
        note_pictures(pictures, set);
        for (const xmlNode *at = xml_child(set, "Representation"); at; at = xml_next(at))
            note_pictures(pictures, at);
    }
    return pictures;
}

/* Only one of a source's descriptions in a Period has to give the total size. */
static bool read_srd(const xmlNode *property, struct dash_traits *traits, struct error *error)
{
    uint64_t *srd = traits->srd;
    if (!parse_srd(property, srd))
        return xml_refuse(property, "value",
                          "a tile's source,x,y,width,height[,total width,height]", error);
    char *source = memory_format("%" PRIu64, srd[SRD_SOURCE]);
    const json_t *picture = json_object_get(traits->pictures, source);
    free(source);
    if (picture && !srd[SRD_TOTAL_H]) {
        srd[SRD_TOTAL_W] = (uint64_t)json_integer_value(json_array_get(picture, 0));
        srd[SRD_TOTAL_H] = (uint64_t)json_integer_value(json_array_get(picture, 1));
    }
    return traits->spatial = true;
}

static bool has_value(const xmlNode *element, const char *name, const char *wanted)
{
    const char *value = xml_attribute(element, name);
    return value && strcasecmp(value, wanted) == 0;
}

static void read_purpose(const xmlNode *child, struct dash_traits *traits)
{
    traits->main |= xml_is(child, "Role") && has_value(child, "value", "main");
    traits->muxed |= xml_is(child, "ContentComponent") && has_value(child, "contentType", "audio");
    traits->trick |= text_starts_with(scheme_of(child), TRICK_SCHEME);
}

static void take_attribute(const xmlNode *element, const char *name, const char **value)
{
    const char *given = xml_attribute(element, name);
    if (given)
        *value = given;
}

bool dash_traits_read(const xmlNode *element, struct dash_traits *traits, struct error *error)
{
    take_attribute(element, "contentType", &traits->type);
    if (!traits->type || text_starts_with(traits->type, "application"))
        take_attribute(element, "mimeType", &traits->type);
    take_attribute(element, "codecs", &traits->codecs);
    take_attribute(element, "lang", &traits->language);
    take_attribute(xml_child(element, "Role"), "value", &traits->role);
    for (const xmlNode *child = element->children; child; child = child->next) {
        read_purpose(child, traits);
        if (strcasecmp(scheme_of(child), SRD_SCHEME) == 0 && !read_srd(child, traits, error))
            return false;
    }
    /* It decides only between tracks, so a bad one is no reason to refuse the manifest. */
    const char *priority = xml_attribute(element, "selectionPriority");
    if (priority)
        manifest_scan_whole(&priority, &traits->priority);
    return xml_whole(element, "height", &traits->height, error);
}

static const char *find_kind(const struct dash_traits *traits)
{
    static const char *const kinds[] = {"video", "audio", "text", "image"};
    if (traits->trick)
        return "trick";
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++)
        if (text_starts_with(traits->type, kinds[i]))
            return kinds[i];
    if (text_starts_with(traits->type, "application/ttml") ||
        text_starts_with(traits->codecs, "stpp") || text_starts_with(traits->codecs, "wvtt"))
        return "text";
    return traits->height ? "video" : "";
}

static enum track_use find_use(const char *kind, const struct dash_traits *traits)
{
    static const char *const kinds[TRACK_USES] = {
        [TRACK_VIDEO] = "video", [TRACK_AUDIO] = "audio", [TRACK_TEXT] = "text",
        [TRACK_IMAGE] = "image", [TRACK_TRICK] = "trick", [TRACK_BASE] = "tiles-base"};
    if (codecs_are_audio(traits->codecs))
        return TRACK_AUDIO;
    for (enum track_use use = TRACK_VIDEO; use < TRACK_USES; use++)
        if (kinds[use] && strcmp(kind, kinds[use]) == 0)
            return use;
    return *kind || !traits->type ? TRACK_VIDEO : TRACK_DATA;
}

static bool is_tile(const struct dash_traits *traits)
{
    const uint64_t *srd = traits->srd;
    bool whole = srd[SRD_W] && srd[SRD_W] == srd[SRD_TOTAL_W] && srd[SRD_H] == srd[SRD_TOTAL_H];
    return traits->spatial && !whole;
}

bool dash_traits_add_track(struct manifest *manifest, const xmlNode *element,
                           const struct dash_traits *traits, struct error *error)
{
    uint64_t bandwidth = 0;
    if (!xml_whole(element, "bandwidth", &bandwidth, error))
        return false;
    const uint64_t *srd = traits->srd;
    char family[100];
    char tile[100];
    struct track track = {.kind = find_kind(traits),
                          .language = traits->language,
                          .family = family,
                          .label = xml_attribute(element, "id"),
                          .height = traits->height,
                          .bandwidth = (double)bandwidth,
                          .optional = traits->role && !traits->main,
                          .silent = !traits->muxed && !codecs_have_audio(traits->codecs),
                          .priority = traits->priority + (traits->main ? MAIN_PRIORITY : 0),
                          .set = traits->set,
                          .period = traits->period,
                          .line = xml_line(element)};
    snprintf(family, sizeof family, "%.3s %.20s %" PRIu64 " %" PRIu64,
             traits->codecs ? traits->codecs : "",
             traits->role && strcmp(traits->role, "main") ? traits->role : "", srd[SRD_SOURCE],
             srd[SRD_SET]);
    if (is_tile(traits) && srd[SRD_H]) {
        snprintf(tile, sizeof tile, "%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64, srd[SRD_X],
                 srd[SRD_Y], srd[SRD_W], srd[SRD_H]);
        track.kind = "tiles";
        track.tile = tile;
        track.language = NULL;
        track.height = traits->height * srd[SRD_TOTAL_H] / srd[SRD_H];
    } else if (is_tile(traits)) {
        /* A tile without area is the base track, which the tiles of every quality need. */
        track.kind = "tiles-base";
        track.height = 0;
    }
    track.use = find_use(track.kind, traits);
    return manifest_add_track(manifest, track, error);
}
