/* Walks a DASH manifest's periods, adaptation sets and representations, to list its tracks. */
#include "import/manifest/dash.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "import/manifest/dash_segments.h"
#include "import/manifest/reference.h"

#define SRD_SCHEME "urn:mpeg:dash:srd:2014"
#define TRICK_SCHEME "http://dashif.org/guidelines/trickmode"
#define EMPTY_LINK "urn:mpeg:dash:resolve-to-zero:2013"

/* The values of a spatial relationship description, in their order. */
enum {
    SRD_SOURCE,
    SRD_X,
    SRD_Y,
    SRD_W,
    SRD_H,
    SRD_TOTAL_W,
    SRD_TOTAL_H,
    SRD_SET,
    SRD_VALUES
};

/* The properties that a Representation inherits from its AdaptationSet, and may override. */
struct traits {
    const char *type, *codecs, *language, *role;
    uint64_t height;
    bool trick, spatial;
    uint64_t srd[SRD_VALUES];
};

static bool read_srd(const xmlNode *property, struct traits *traits, struct error *error)
{
    const char *text = xml_attribute(property, "value");
    size_t count = 0;
    memset(traits->srd, 0, sizeof traits->srd);
    while (text && count < SRD_VALUES) {
        text += strspn(text, " ");
        if (!manifest_scan_whole(&text, &traits->srd[count]) || traits->srd[count++] > UINT32_MAX)
            break;
        text += strspn(text, " ");
        if (!*text && count > SRD_H)
            return traits->spatial = true;
        if (*text++ != ',')
            break;
    }
    return xml_refuse(property, "value", "a tile's source,x,y,width,height[,total width,height]",
                      error);
}

static void take_attribute(const xmlNode *element, const char *name, const char **value)
{
    const char *given = xml_attribute(element, name);
    if (given)
        *value = given;
}

static bool read_traits(const xmlNode *element, struct traits *traits, struct error *error)
{
    take_attribute(element, "contentType", &traits->type);
    if (!traits->type || text_starts_with(traits->type, "application"))
        take_attribute(element, "mimeType", &traits->type);
    take_attribute(element, "codecs", &traits->codecs);
    take_attribute(element, "lang", &traits->language);
    take_attribute(xml_child(element, "Role"), "value", &traits->role);
    for (const xmlNode *child = element->children; child; child = child->next) {
        if (!xml_is(child, "SupplementalProperty") && !xml_is(child, "EssentialProperty"))
            continue;
        const char *scheme = xml_attribute(child, "schemeIdUri");
        traits->trick |= text_starts_with(scheme, TRICK_SCHEME);
        if (scheme && strcasecmp(scheme, SRD_SCHEME) == 0 && !read_srd(child, traits, error))
            return false;
    }
    return xml_whole(element, "height", &traits->height, error);
}

static const char *find_kind(const struct traits *traits)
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

static bool is_tile(const struct traits *traits)
{
    const uint64_t *srd = traits->srd;
    bool whole = srd[SRD_W] && srd[SRD_W] == srd[SRD_TOTAL_W] && srd[SRD_H] == srd[SRD_TOTAL_H];
    return traits->spatial && !whole;
}

static bool add_track(struct manifest *manifest, const struct dash_scope *scope,
                      const xmlNode *element, const struct traits *traits, struct error *error)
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
                          .period = scope->period,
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
    return manifest_add_track(manifest, track, error);
}

/* Further BaseURLs of one element are other sources of the same files. */
static bool inherit_url(struct manifest *manifest, struct dash_scope *scope, const xmlNode *element,
                        struct error *error)
{
    const xmlNode *base = xml_child(element, "BaseURL");
    if (!base)
        return true;
    char *reference = xml_text(base);
    char *url = reference_resolve(scope->base_url, reference, xml_line(base), error);
    free(reference);
    if (!url)
        return false;
    scope->base_url = arena_copy_text(&manifest->arena, url);
    free(url);
    return manifest_spend(manifest, strlen(scope->base_url), xml_line(base), error);
}

static bool check_local(const xmlNode *element, struct error *error)
{
    const char *link = xml_attribute(element, "href");
    return !link || strcmp(link, EMPTY_LINK) == 0 ||
           error_set(error, ERROR_INVALID,
                     "line %zu: this %s is in another document (xlink:href), which is never "
                     "fetched; put it in the manifest, or remove it",
                     xml_line(element), (const char *)element->name);
}

static bool enter(struct manifest *manifest, struct dash_scope *scope, const xmlNode *element,
                  struct error *error)
{
    dash_segments_inherit(scope, element);
    return check_local(element, error) && check_local(xml_child(element, "SegmentList"), error) &&
           inherit_url(manifest, scope, element, error);
}

static bool list_representation(struct manifest *manifest, struct dash_scope scope,
                                struct traits traits, const xmlNode *element, struct error *error)
{
    return enter(manifest, &scope, element, error) && read_traits(element, &traits, error) &&
           add_track(manifest, &scope, element, &traits, error) &&
           dash_segments_add(manifest, &scope, element, error);
}

static bool list_set(struct manifest *manifest, struct dash_scope scope, const xmlNode *set,
                     struct error *error)
{
    struct traits traits = {0};
    bool listed = enter(manifest, &scope, set, error) && read_traits(set, &traits, error);
    for (const xmlNode *at = xml_child(set, "Representation"); listed && at; at = xml_next(at))
        listed = list_representation(manifest, scope, traits, at, error);
    return listed;
}

static bool list_period(struct manifest *manifest, struct dash_scope scope, const xmlNode *period,
                        struct error *error)
{
    bool listed = enter(manifest, &scope, period, error);
    for (const xmlNode *at = xml_child(period, "AdaptationSet"); listed && at; at = xml_next(at))
        listed = list_set(manifest, scope, at, error);
    return listed;
}

/* Times are NAN while unknown. `*start` moves on to the period's end. */
static bool time_period(const xmlNode *period, double total, double *start,
                        struct dash_scope *scope, struct error *error)
{
    const xmlNode *next = xml_next(period);
    double end = next ? NAN : total;
    double seconds = NAN;
    if (!xml_duration(period, "start", start, error) ||
        !xml_duration(period, "duration", &seconds, error) ||
        !xml_duration(next, "start", &end, error))
        return false;
    if (isnan(seconds))
        seconds = end - *start;
    if (seconds < 0)
        return error_set(error, ERROR_INVALID, "line %zu: the Period ends before it starts",
                         xml_line(period));
    *start += seconds;
    scope->seconds = isnan(seconds) ? -1 : seconds;
    scope->last_period = !next;
    return true;
}

static bool check_static(const xmlNode *root, struct error *error)
{
    if (!xml_is(root, "MPD"))
        return error_set(error, ERROR_INVALID,
                         "line %zu: this is XML but no DASH manifest: it starts with <%.50s>, "
                         "not <MPD>",
                         xml_line(root), (const char *)root->name);
    const char *type = xml_attribute(root, "type");
    if (type && strcasecmp(type, "dynamic") == 0)
        return error_set(
            error, ERROR_INVALID,
            "line %zu: this manifest is live (type=\"dynamic\"). " MANIFEST_LIVE_REASON,
            xml_line(root));
    return !type || strcasecmp(type, "static") == 0 ||
           xml_refuse(root, "type", "static or dynamic", error);
}

static bool list_presentation(struct manifest *manifest, const xmlNode *root, struct error *error)
{
    struct package *package = &manifest->package;
    struct dash_scope scope = {.base_url = package->folder_url};
    double total = NAN;
    double start = 0;
    if (!check_static(root, error) || !inherit_url(manifest, &scope, root, error) ||
        !xml_duration(root, "mediaPresentationDuration", &total, error))
        return false;
    if (!text_starts_with(scope.base_url, package->root_url))
        package->alias_url = reference_resolve(scope.base_url, "./", xml_line(root), error);
    for (const xmlNode *at = xml_child(root, "Period"); at; at = xml_next(at), scope.period++)
        if (!time_period(at, total, &start, &scope, error) ||
            !list_period(manifest, scope, at, error))
            return false;
    return true;
}

static bool list_tracks(struct manifest *manifest, struct error *error)
{
    xmlDoc *document = xml_parse(manifest->file->text, error);
    bool listed = document && list_presentation(manifest, xmlDocGetRootElement(document), error);
    xmlFreeDoc(document);
    return listed;
}

/*
 * Takes any XML, so that the wrong kind gets a fitting error, but not a sheet that starts with a
 * title in angle brackets.
 */
static bool recognises(struct text text)
{
    while (text.length && isspace((unsigned char)*text.data))
        text = (struct text){text.data + 1, text.length - 1};
    return text.length > 1 && text.data[0] == '<' &&
           (text.data[1] == '?' || text.data[1] == '!' ||
            memmem(text.data, text.length < 32 ? text.length : 32, "MPD", 3));
}

static bool read_manifest(struct import *import, const struct import_file *file,
                          struct error *error)
{
    return manifest_import(import, file, list_tracks, error);
}

const struct import_reader dash_reader = {recognises, read_manifest, manifest_foresee};
