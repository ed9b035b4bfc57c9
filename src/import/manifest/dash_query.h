/* The queries that a DASH manifest has players add to URLs (ISO/IEC 23009-1, annex I). Main thread
 * only. */
#ifndef GGAP_IMPORT_MANIFEST_DASH_QUERY_H
#define GGAP_IMPORT_MANIFEST_DASH_QUERY_H

#include "import/manifest/manifest.h"
#include "import/manifest/xml.h"

#define DASH_QUERY_SCHEMES "urn:mpeg:dash:urlparam:"

/* A plain value: each level changes a copy of its parent's. NULL is no query. */
struct dash_query {
    const char *at_home; /* for the manifest's own host */
    const char *abroad;
};

/* Takes in an EssentialProperty of those schemes. Refuses one whose query cannot be known. */
bool dash_query_inherit(struct manifest *manifest, struct dash_query *query,
                        const xmlNode *property, struct error *error);

/* Adds the query to the URL of the manifest's last segment. */
bool dash_query_apply(struct manifest *manifest, const struct dash_query *query,
                      struct error *error);

#endif
