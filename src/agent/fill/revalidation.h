/*
 * Readies a stored file for a URL that nginx could not answer: asks the origin for headers that are
 * not known, and whether the file is also that of a new query or host. It takes the cache's lock,
 * but not while it asks. One thread for each call.
 */
#ifndef GGAP_AGENT_FILL_REVALIDATION_H
#define GGAP_AGENT_FILL_REVALIDATION_H

#include "agent/fill/cache.h"
#include "agent/fill/source.h"

enum revalidation_result {
    REVALIDATION_LINKED,
    REVALIDATION_ABSENT, /* or it was another file, and has been deleted */
    REVALIDATION_UNSURE,
};

/* `key` is the item that uses the file, or NULL to find it by its URL. */
enum revalidation_result revalidation_run(struct cache *cache, const struct source_client *client,
                                          const struct planned_file *file, const char *key);

#endif
