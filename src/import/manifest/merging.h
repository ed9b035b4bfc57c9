/* Makes one title of manifests that describe the same files, so that each counts once. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_MERGING_H
#define GGAP_IMPORT_MANIFEST_MERGING_H

#include "import/manifest/presentation.h"

/*
 * Whether they are one title: one of them is mostly in the other's files, or they have one name and
 * a rendition in common.
 */
bool merging_is_one_title(const struct presentation *one, const struct presentation *other);

/*
 * Takes over `other`. A rendition that both have keeps the name that it has in `kept`, and needs
 * what it needs in either. Viewers are taken to divide evenly between the manifests.
 */
void merging_join(struct presentation *kept, struct presentation *other);

/* Merges each HLS presentation into the DASH one of its title, if any, and leaves NULL for it. */
void merging_pair_formats(struct presentation **presentations, size_t count);

#endif
