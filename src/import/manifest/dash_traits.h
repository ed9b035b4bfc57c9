/* What kind of track a DASH Representation is, from what it has and inherits. Main thread only. */
#ifndef GGAP_IMPORT_MANIFEST_DASH_TRAITS_H
#define GGAP_IMPORT_MANIFEST_DASH_TRAITS_H

#include "import/manifest/manifest.h"
#include "import/manifest/xml.h"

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

/* A plain value: a Representation changes a copy of its AdaptationSet's. */
struct dash_traits {
    const char *type, *codecs, *language, *role;
    uint64_t height, priority;
    bool main, muxed, trick, spatial;
    uint64_t srd[SRD_VALUES];
    const json_t *pictures; /* of the Period, from dash_traits_find_pictures() */
    size_t period, set;
};

/* The total sizes that a Period's tiles give, by source. For the caller to json_decref(). */
json_t *dash_traits_find_pictures(const xmlNode *period);

/* Takes in an AdaptationSet or a Representation. */
bool dash_traits_read(const xmlNode *element, struct dash_traits *traits, struct error *error);

/* Adds a Representation's track, as yet without segments. */
bool dash_traits_add_track(struct manifest *manifest, const xmlNode *element,
                           const struct dash_traits *traits, struct error *error);

#endif
