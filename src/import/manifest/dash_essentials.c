/* Decides whether an element's essential properties allow its segments to be listed. */
#include "import/manifest/dash_essentials.h"

#include <string.h>

#include "base/memory.h"

/* How the schemes start that players know. All but the first leave the URLs as they are. */
static const char *const known_schemes[] = {
    DASH_QUERY_SCHEMES,
    "urn:mpeg:dash:adaptation-set-switching:",
    "urn:mpeg:dash:audio-receiver-mix:",
    "urn:mpeg:dash:period-con",
    "urn:mpeg:dash:preselection:",
    "urn:mpeg:dash:srd:",
    "urn:mpeg:mpegB:cicp:",
    "urn:mpeg:mpegI:omaf:",
    "urn:dvb:dash:",
    "http://dashif.org/",
    "https://dashif.org/",
    "tag:dolby.com,",
    "tag:dts.com,",
};

static bool has_scheme(const xmlNode *property, const char *start)
{
    const char *scheme = xml_attribute(property, "schemeIdUri");
    return scheme && strncasecmp(scheme, start, strlen(start)) == 0;
}

static bool is_known(const xmlNode *property)
{
    for (size_t i = 0; i < ARRAY_LENGTH(known_schemes); i++)
        if (has_scheme(property, known_schemes[i]))
            return true;
    return false;
}

/* Properties with one id are alternatives, of which a player needs to know only one. */
const xmlNode *dash_essentials_find_unknown(const xmlNode *element)
{
    const xmlNode *first = xml_child(element, "EssentialProperty");
    json_t *known_ids = json_object();
    for (const xmlNode *at = first; at; at = xml_next(at))
        if (xml_attribute(at, "id") && is_known(at))
            json_object_set_new_nocheck(known_ids, xml_attribute(at, "id"), json_true());
    const xmlNode *unknown = NULL;
    for (const xmlNode *at = first; at && !unknown; at = xml_next(at)) {
        const char *id = xml_attribute(at, "id");
        if (!is_known(at) && !(id && json_object_get(known_ids, id)))
            unknown = at;
    }
    json_decref(known_ids);
    return unknown;
}

bool dash_essentials_inherit(struct manifest *manifest, struct dash_query *query,
                             const xmlNode *element, struct error *error)
{
    for (const xmlNode *at = xml_child(element, "EssentialProperty"); at; at = xml_next(at))
        if (has_scheme(at, DASH_QUERY_SCHEMES) && !dash_query_inherit(manifest, query, at, error))
            return false;
    return true;
}
