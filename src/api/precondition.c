/* Compares a write's conditions with the revision, and with whether its object exists. */
#include "api/precondition.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "model/schema.h"

struct precondition precondition_take(const struct http_request *request, enum object_kind kind,
                                      const char *id)
{
    return (struct precondition){memory_copy_text(http_request_header(request, "If-Match")),
                                 memory_copy_text(http_request_header(request, "If-None-Match")),
                                 kind, id};
}

void precondition_clear(struct precondition *precondition)
{
    free(precondition->match);
    free(precondition->none_match);
    *precondition = (struct precondition){0};
}

bool precondition_is_given(const struct precondition *precondition)
{
    return precondition->match || precondition->none_match;
}

/* As lax as header_lists_tag(). The tag of a read may go on after a dot: see api/objects.c. */
static bool lists_revision(const char *header, int64_t revision)
{
    char digits[24];
    size_t length = (size_t)snprintf(digits, sizeof digits, "%" PRId64, revision);
    while (*header) {
        size_t word = strcspn(header, "\", \t");
        if (strncmp(header, digits, length) == 0 && (word == length || header[length] == '.'))
            return true;
        header += word ? word : 1;
    }
    return false;
}

static bool is_star(const char *header)
{
    return header && strcmp(header, "*") == 0;
}

static bool check_existence(const struct precondition *precondition, const struct state *state,
                            struct error *error)
{
    const char *id = precondition->id, *noun = update_schema(precondition->kind)->noun;
    bool exists =
        !id || tree_has(precondition->kind == OBJECT_NODE ? &state->nodes : &state->contents, id);
    if (!exists && is_star(precondition->match))
        return error_set(error, ERROR_PRECONDITION, "If-Match is *, but there is no %s \"%s\"",
                         noun, id);
    if (!exists || !is_star(precondition->none_match))
        return true;
    return id ? error_set(error, ERROR_PRECONDITION, "If-None-Match is *, but %s \"%s\" exists",
                          noun, id)
              : error_set(error, ERROR_PRECONDITION,
                          "If-None-Match is *, but the input as a whole always exists; to create "
                          "an object only if it is new, PUT it");
}

bool precondition_check(const struct precondition *precondition, const struct state *state,
                        struct error *error)
{
    const char *match = precondition->match, *none_match = precondition->none_match;
    if (match && !is_star(match) && !lists_revision(match, state->revision))
        return error_set(error, ERROR_PRECONDITION,
                         "If-Match does not name the current revision, which is \"%" PRId64 "\"",
                         state->revision);
    if (none_match && lists_revision(none_match, state->revision))
        return error_set(error, ERROR_PRECONDITION,
                         "If-None-Match names the current revision, \"%" PRId64 "\"",
                         state->revision);
    return check_existence(precondition, state, error);
}
