/* Prometheus's text format, version 0.0.4. Any thread. */
#ifndef GGAP_API_EXPOSITION_H
#define GGAP_API_EXPOSITION_H

#include "base/buffer.h"
#include "base/histogram.h"

#define EXPOSITION_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Start from {0}. The caller takes `out`. */
struct exposition {
    struct buffer out;
    const char *name;     /* of the present metric */
    struct buffer labels; /* for the next value or histogram, which frees them */
};

/* Borrows the name until the next call. */
void exposition_begin(struct exposition *page, const char *name, const char *type,
                      const char *help);
/* `text` may be any UTF-8. */
void exposition_label(struct exposition *page, const char *name, const char *text);
void exposition_value(struct exposition *page, double value);
void exposition_histogram(struct exposition *page, const struct histogram *histogram);

#endif
