/* What an import needs from its program: somewhere to warn, and a way to reach origins. */
#ifndef GGAP_IMPORT_HOST_H
#define GGAP_IMPORT_HOST_H

#include <stdint.h>

#include "base/buffer.h"
#include "base/error.h"

/* A HEAD request and its answer. The caller frees the answer's texts. */
struct host_question {
    const char *url;
    int64_t size;    /* -1 unless the origin told it */
    char *validator; /* the ETag, or else Last-Modified, or NULL */
    char *fault;     /* why there is no size; NULL if there is one */
    /* With a fault: ERROR_NOT_FOUND; ERROR_INVALID for another refusal; else ERROR_SYSTEM. */
    enum error_kind kind;
};

/* Some bytes of the file at a URL. */
struct host_download {
    const char *url;
    bool ranged;
    int64_t first, size; /* any other size is a failure */
    void (*take)(void *context, const void *bytes, size_t length);
    void *context;
};

/* Only `warn` is needed for local manifests without --head. */
struct import_host {
    void (*warn)(void *context, const char *message);
    /* Gets a document of up to `limit` bytes, and its URL after redirects, for the caller to free.
     */
    bool (*fetch)(void *context, const char *url, size_t limit, struct buffer *bytes,
                  char **final_url, struct error *error);
    /* Answers all. After an ERROR_SYSTEM, those that are left get that fault without a request. */
    void (*ask)(void *context, struct host_question *questions, size_t count);
    bool (*download)(void *context, const struct host_download *download, struct error *error);
    /* Optional: called often during long work, with the bytes digested since the last call. */
    void (*tick)(void *context, size_t bytes);
    void *context;
};

#endif
