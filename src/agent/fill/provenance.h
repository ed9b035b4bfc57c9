/*
 * Which version of a file a partial file's bytes are from, so that only that one is resumed. An
 * origin's is kept in a note beside the partial file. One thread for each partial file.
 */
#ifndef GGAP_AGENT_FILL_PROVENANCE_H
#define GGAP_AGENT_FILL_PROVENANCE_H

#include "agent/fill/disk.h"
#include "agent/fill/head.h"
#include "agent/fill/location.h"

#define PROVENANCE_LONGEST_VALIDATOR 255

/* {0} says that nothing is known. */
struct provenance {
    /* For If-Range: a strong ETag or date. Empty if the reply had none. */
    char validator[PROVENANCE_LONGEST_VALIDATOR + 1];
    int64_t total; /* the size of the whole file; negative if the reply did not tell */
};

/* Of a reply that has the first bytes. */
struct provenance provenance_read(const struct blocking *session, int64_t total);
/* Whether a 206 that was asked for under the validator is from the same version. */
bool provenance_matches(const struct provenance *first, const struct blocking *session,
                        int64_t total);

/* The first reply's head is kept too, as a 206 under If-Range need not repeat its headers. */
void provenance_save(const struct disk *disk, const char *partial, const struct location *location,
                     const struct provenance *provenance, const struct head *head);
/* {0} unless there is a note for this location. Only then is `head` set. */
struct provenance provenance_load(const struct disk *disk, const char *partial,
                                  const struct location *location, struct head *head);

#endif
