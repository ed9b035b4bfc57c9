/* The If-Match and If-None-Match of a write. Taken on the loop, and then checked on any thread. */
#ifndef GGAP_API_PRECONDITION_H
#define GGAP_API_PRECONDITION_H

#include "http/request.h"
#include "model/state.h"
#include "model/update.h"

struct precondition {
    char *match, *none_match; /* or NULL */
    /* The object that "*" asks about. The id is lent; NULL is the whole input, which exists. */
    enum object_kind kind;
    const char *id;
};

/* End with precondition_clear(), which accepts a zeroed one too. */
struct precondition precondition_take(const struct http_request *request, enum object_kind kind,
                                      const char *id);
void precondition_clear(struct precondition *precondition);

bool precondition_is_given(const struct precondition *precondition);
/* Fails with ERROR_PRECONDITION. */
bool precondition_check(const struct precondition *precondition, const struct state *state,
                        struct error *error);

#endif
