/* Walks a DASH manifest's periods, adaptation sets and representations, to list its tracks. */
#include "import/manifest/dash.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "import/manifest/dash_essentials.h"
#include "import/manifest/dash_segments.h"
#include "import/manifest/dash_traits.h"
#include "import/manifest/reference.h"

#define EMPTY_LINK "urn:mpeg:dash:resolve-to-zero:2013"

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
           inherit_url(manifest, scope, element, error) &&
           dash_essentials_inherit(manifest, &scope->query, element, error);
}

static const char *scheme_of(const xmlNode *property)
{
    const char *scheme = xml_attribute(property, "schemeIdUri");
    return scheme ? scheme : "";
}

/* The standard has a player ignore what carries an essential property that it does not know. */
static bool is_ignored(const struct manifest *manifest, const xmlNode *element)
{
    const xmlNode *unknown = dash_essentials_find_unknown(element);
    if (unknown)
        import_warn(manifest->import, manifest->file->name,
                    "line %zu: left out this %s, as the scheme \"%.100s\" of its "
                    "EssentialProperty is unknown. If that does not change the URLs, import a "
                    "copy without it",
                    xml_line(element), (const char *)element->name, scheme_of(unknown));
    return unknown != NULL;
}

static bool list_representation(struct manifest *manifest, struct dash_scope scope,
                                struct dash_traits traits, const xmlNode *element,
                                struct error *error)
{
    return enter(manifest, &scope, element, error) && dash_traits_read(element, &traits, error) &&
           dash_traits_add_track(manifest, element, &traits, error) &&
           dash_segments_add(manifest, &scope, element, error);
}

static bool list_set(struct manifest *manifest, struct dash_scope scope, const json_t *pictures,
                     const xmlNode *set, struct error *error)
{
    struct dash_traits traits = {
        .priority = 1, .pictures = pictures, .period = scope.period, .set = manifest->track_count};
    bool listed = enter(manifest, &scope, set, error) && dash_traits_read(set, &traits, error);
    for (const xmlNode *at = xml_child(set, "Representation"); listed && at; at = xml_next(at))
        listed =
            is_ignored(manifest, at) || list_representation(manifest, scope, traits, at, error);
    return listed;
}

/* `tracks` has the numbers of the Period's tracks by their ids. Unknown ids are passed over. */
static void link_track(struct manifest *manifest, const json_t *tracks, const char *ids,
                       struct track *track)
{
    size_t *needs = arena_allocate(&manifest->arena, strlen(ids) / 2 + 1, sizeof *needs);
    for (size_t length; (length = strcspn(ids += strspn(ids, " "), " ")); ids += length) {
        const json_t *number = json_object_getn(tracks, ids, length);
        if (number)
            needs[track->need_count++] = (size_t)json_integer_value(number);
    }
    track->needs = needs;
}

/* Follows the dependencyId of a Period's tracks, which start at the number `first`. */
static void link_period(struct manifest *manifest, const xmlNode *period, size_t first)
{
    json_t *tracks = json_object();
    for (size_t i = first; i < manifest->track_count; i++)
        json_object_set_new_nocheck(tracks, manifest->tracks[i].label, json_integer((json_int_t)i));
    for (const xmlNode *set = xml_child(period, "AdaptationSet"); set; set = xml_next(set))
        for (const xmlNode *at = xml_child(set, "Representation"); at; at = xml_next(at)) {
            const char *id = xml_attribute(at, "id");
            const char *ids = xml_attribute(at, "dependencyId");
            const json_t *number = id && ids ? json_object_get(tracks, id) : NULL;
            struct track *track = number ? &manifest->tracks[json_integer_value(number)] : NULL;
            if (track && !track->needs)
                link_track(manifest, tracks, ids, track);
        }
    json_decref(tracks);
}

static bool list_period(struct manifest *manifest, struct dash_scope scope, const xmlNode *period,
                        struct error *error)
{
    size_t first = manifest->track_count;
    json_t *pictures = dash_traits_find_pictures(period);
    bool listed = enter(manifest, &scope, period, error);
    for (const xmlNode *at = xml_child(period, "AdaptationSet"); listed && at; at = xml_next(at))
        listed = is_ignored(manifest, at) || list_set(manifest, scope, pictures, at, error);
    json_decref(pictures);
    if (listed)
        link_period(manifest, period, first);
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
    /* The next period cuts this one short. */
    if (isnan(seconds) || (next && end > *start && end - *start < seconds))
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

static bool check_known(const xmlNode *root, struct error *error)
{
    const xmlNode *unknown = dash_essentials_find_unknown(root);
    return !unknown ||
           error_set(error, ERROR_INVALID,
                     "line %zu: the scheme \"%.100s\" of this EssentialProperty is unknown. If it "
                     "does not change the URLs, import a copy without it",
                     xml_line(unknown), scheme_of(unknown));
}

static bool list_presentation(struct manifest *manifest, const xmlNode *root, struct error *error)
{
    struct package *package = &manifest->package;
    bool warned = false;
    struct dash_scope scope = {.base_url = package->folder_url, .warned_of_times = &warned};
    double total = NAN;
    double start = 0;
    if (!check_static(root, error) || !check_known(root, error) ||
        !dash_essentials_inherit(manifest, &scope.query, root, error) ||
        !inherit_url(manifest, &scope, root, error) ||
        !xml_duration(root, "mediaPresentationDuration", &total, error))
        return false;
    if (!text_starts_with(scope.base_url, package->root_url))
        package->alias_url = reference_resolve(scope.base_url, "./", xml_line(root), error);
    for (const xmlNode *at = xml_child(root, "Period"); at; at = xml_next(at), scope.period++)
        if (!time_period(at, total, &start, &scope, error) ||
            !(is_ignored(manifest, at) || list_period(manifest, scope, at, error)))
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

const struct import_reader dash_reader = {recognises, read_manifest, NULL};
