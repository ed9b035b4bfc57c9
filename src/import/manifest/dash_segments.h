/* Lists the segments of a DASH Representation from what it has and inherits. Main thread only. */
#ifndef GGAP_IMPORT_MANIFEST_DASH_SEGMENTS_H
#define GGAP_IMPORT_MANIFEST_DASH_SEGMENTS_H

#include "import/manifest/dash_query.h"

/* Period, AdaptationSet and Representation. */
#define DASH_LEVELS 3

enum dash_scheme {
    DASH_BASE,
    DASH_LIST,
    DASH_TEMPLATE,
    DASH_SCHEMES
};

/* The elements of one scheme, outermost first, and the innermost of each of their children. */
struct dash_chain {
    const xmlNode *elements[DASH_LEVELS];
    size_t count;
    const xmlNode *initialization, *index, *timeline, *first_url;
};

/* A plain value: each level changes a copy of its parent's. */
struct dash_scope {
    const char *base_url;
    struct dash_query query;
    double seconds; /* of the period; negative if unknown */
    size_t period;
    bool last_period;
    bool *warned_of_times;   /* shared by the whole manifest */
    enum dash_scheme scheme; /* the innermost that is given */
    struct dash_chain chains[DASH_SCHEMES];
};

/* Takes in an element's SegmentBase, SegmentList or SegmentTemplate. Once for each level. */
void dash_segments_inherit(struct dash_scope *scope, const xmlNode *element);

/* Adds them to the manifest's last track, which stays empty if it has no media in its period. */
bool dash_segments_add(struct manifest *manifest, const struct dash_scope *scope,
                       const xmlNode *representation, struct error *error);

#endif
