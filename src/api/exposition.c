/* Writes metrics in Prometheus's text format. */
#include "api/exposition.h"

#include <math.h>
#include <stdio.h>

void exposition_begin(struct exposition *page, const char *name, const char *type, const char *help)
{
    page->name = name;
    buffer_add_format(&page->out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void exposition_label(struct exposition *page, const char *name, const char *text)
{
    struct buffer *labels = &page->labels;
    buffer_add_format(labels, "%s%s=\"", labels->length ? "," : "", name);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\' || *text == '\n')
            buffer_add_char(labels, '\\');
        buffer_add(labels, *text == '\n' ? "n" : text, 1);
    }
    buffer_add_char(labels, '"');
}

static void write_sample(struct exposition *page, const char *suffix, double value)
{
    buffer_add_format(&page->out, "%s%s", page->name, suffix);
    if (page->labels.length)
        buffer_add_format(&page->out, "{%s}", page->labels.data);
    buffer_add_format(&page->out, " %.*g\n", value == floor(value) ? 17 : 15, value);
}

void exposition_value(struct exposition *page, double value)
{
    write_sample(page, "", value);
    buffer_free(&page->labels);
}

void exposition_histogram(struct exposition *page, const struct histogram *histogram)
{
    size_t shared = page->labels.length;
    uint64_t count = 0;
    for (size_t bucket = 0; bucket <= HISTOGRAM_BOUNDS; bucket++) {
        char bound[24] = "+Inf";
        if (bucket < HISTOGRAM_BOUNDS)
            snprintf(bound, sizeof bound, "%g", histogram_bound(bucket));
        count += histogram->counts[bucket];
        exposition_label(page, "le", bound);
        write_sample(page, "_bucket", (double)count);
        page->labels.length = shared;
        page->labels.data[shared] = '\0';
    }
    write_sample(page, "_sum", histogram->sum);
    write_sample(page, "_count", (double)count);
    buffer_free(&page->labels);
}
