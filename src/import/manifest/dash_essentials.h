/* The EssentialProperty descriptors of a DASH element. Main thread only. */
#ifndef GGAP_IMPORT_MANIFEST_DASH_ESSENTIALS_H
#define GGAP_IMPORT_MANIFEST_DASH_ESSENTIALS_H

#include "import/manifest/dash_query.h"

/* The first that makes players ignore the element, since its scheme is unknown; or NULL. */
const xmlNode *dash_essentials_find_unknown(const xmlNode *element);

/* Takes in those that change the segments' URLs. */
bool dash_essentials_inherit(struct manifest *manifest, struct dash_query *query,
                             const xmlNode *element, struct error *error);

#endif
