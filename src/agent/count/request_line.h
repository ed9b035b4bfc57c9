/* A line of the log format `ggap` in conf/nginx.conf, and the header that it quotes. Any thread. */
#ifndef GGAP_AGENT_COUNT_REQUEST_LINE_H
#define GGAP_AGENT_COUNT_REQUEST_LINE_H

#include "base/text.h"
#include "model/id.h"

/* Tells nginx where a reply is from, if not from the origin. No viewer sees it. */
#define REQUEST_LINE_SOURCE_HEADER "GGAP-Source"

/* Start from {0}, and use it for any number of lines; then free `url`. */
struct request_line {
    double time; /* whole seconds since 1970 */
    double bytes;
    char source[ID_MAX_LENGTH + 1]; /* as in tally.h */
    struct buffer url;
};

/* False if it is malformed. `text` is without its line break. */
bool request_line_parse(struct text text, struct request_line *line);

/* The header's value for a source, which the caller frees; NULL for the origin. */
char *request_line_format_source(const char *source);

#endif
