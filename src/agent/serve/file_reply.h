/*
 * Answers a request from a file that is stored or still arriving, as nginx answers a hit:
 * conditions, one range, and the origin's headers. The serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_FILE_REPLY_H
#define GGAP_AGENT_SERVE_FILE_REPLY_H

#include "agent/fill/head.h"
#include "agent/serve/exchange.h"

struct file_facts {
    const struct head *head;
    int64_t size;            /* of the bytes here, or -1 if that is not known yet */
    struct byte_range piece; /* which part of the origin's file they are, if not all */
};

struct file_reply {
    int status;        /* 0 if these bytes cannot answer */
    int64_t next, end; /* of the body, in the file here; `end` is -1 for as far as that goes */
};

struct file_reply file_reply_decide(const struct exchange *exchange,
                                    const struct file_facts *facts);
/* Adds the headers, but for those of CORS that the head does not know, and begins the reply. */
void file_reply_begin(struct exchange *exchange, const struct file_facts *facts,
                      const struct file_reply *reply);

#endif
