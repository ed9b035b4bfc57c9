/*
 * The origin's headers for one file, as far as a hit repeats them. They are one text, with "|"
 * between the fields, that is also a relative path: links.h shows it to nginx that way, and the
 * site file's regular expression has the fields in this order. Any thread.
 */
#ifndef GGAP_AGENT_FILL_HEAD_H
#define GGAP_AGENT_FILL_HEAD_H

#include <stdint.h>

#include "http/blocking.h"

/* Sent as `Origin`: a server that echoes this page allows any. */
#define HEAD_PROBE_ORIGIN "https://ggap.invalid"
/* The header in which a node gives its neighbour the whole text. */
#define HEAD_HEADER "GGAP-Head"

/* Values of HEAD_ALLOW_ORIGIN, beside "*" and one page's origin. */
#define HEAD_ALLOW_ECHO "="
#define HEAD_ALLOW_UNKNOWN "?" /* the origin has to be asked about each page */

#define HEAD_LONGEST_VALUE 200

enum head_field {
    HEAD_TYPE,
    HEAD_ENCODING,
    HEAD_CACHE_CONTROL,
    HEAD_VARY,
    HEAD_DISPOSITION,
    HEAD_TYPE_OPTIONS,
    HEAD_RESOURCE_POLICY,
    HEAD_TIMING,
    HEAD_EXPOSE,
    HEAD_CREDENTIALS,
    HEAD_ALLOW_ORIGIN,
    /* These differ from file to file. */
    HEAD_ETAG,
    HEAD_MODIFIED,
    HEAD_TOTAL, /* the size of the whole file */
    HEAD_FIELDS,
};

/* Start from {0}, which says that nothing is known. An empty value is an absent header. */
struct head {
    char values[HEAD_FIELDS][HEAD_LONGEST_VALUE + 1];
};

const char *head_get_name(enum head_field field);
bool head_is_known(const struct head *head);

/* From an origin's 200 or 206. `total` is negative if unknown. Unfit values are left out. */
void head_read(struct head *head, const struct blocking *session, int64_t total);
/* From a neighbour's reply, which leaves it unknown unless that is another agent's node. */
void head_read_relayed(struct head *head, const struct blocking *session);

/* The caller frees it. */
char *head_format(const struct head *head);
/* Takes any text, and ignores what follows the last field. */
void head_parse(struct head *head, const char *text);

/*
 * Gives a known head that has no ETag one that follows from the bytes, so that every node has the
 * same. `sha256` may be empty, and then the file is read.
 */
void head_add_etag(struct head *head, int descriptor, const char *sha256, bool is_piece);
/* Whether the validators show that two replies had the same bytes. */
bool head_same_bytes(const struct head *left, const struct head *right);
/* Whether they show that the replies were from two versions of a file. Often they show neither. */
bool head_other_bytes(const struct head *left, const struct head *right);

#endif
