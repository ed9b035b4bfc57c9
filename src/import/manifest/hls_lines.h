/* The lines of an HLS playlist, and the attribute lists of its tags. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_MANIFEST_HLS_LINES_H
#define GGAP_IMPORT_MANIFEST_MANIFEST_HLS_LINES_H

#include "base/text.h"

/* Start with only `rest` set; end with hls_lines_free(). */
struct hls_lines {
    struct text rest;
    size_t number;
    struct buffer line; /* without the white space around it */
};

/* Steps to the next line that is not empty. */
bool hls_lines_next(struct hls_lines *lines);
void hls_lines_free(struct hls_lines *lines);

/* What follows the tag and its colon, or NULL if the line is not that tag. */
const char *hls_lines_tag(const struct hls_lines *lines, const char *tag);

/* The value without its quotes, for the caller to free(); NULL if absent. */
char *hls_lines_attribute(const char *list, const char *name);

/* Whether #EXTM3U comes before anything but comments. */
bool hls_lines_is_playlist(struct text text);

#endif
