/* The URL templates of DASH, such as "$RepresentationID$/$Number%05d$.m4s". Any thread. */
#ifndef GGAP_IMPORT_MANIFEST_DASH_TEMPLATE_H
#define GGAP_IMPORT_MANIFEST_DASH_TEMPLATE_H

#include <stdint.h>

#include "base/buffer.h"

struct dash_values {
    const char *id; /* NULL if the Representation has none */
    uint64_t bandwidth, number, time;
};

/* Replaces the text of `out`. Returns NULL, or a phrase to follow "must be". */
const char *dash_template_fill(const char *template, const struct dash_values *values,
                               struct buffer *out);

#endif
