/* States and updates from JSON that is written with ' for ", so that tests stay readable. */
#ifndef GGAP_TESTS_PROBLEM_TEXT_H
#define GGAP_TESTS_PROBLEM_TEXT_H

#include <string.h>

#include "base/memory.h"
#include "model/change.h"
#include "support/unit.h"

/* For the caller to free. */
static inline char *requote(const char *text)
{
    char *json = memory_copy_text(text);
    for (char *at = json; (at = strchr(at, '\''));)
        *at = '"';
    return json;
}

static inline bool try_text(const struct state *state, const char *text, struct change *change,
                            struct error *error)
{
    char *json = requote(text);
    struct update *update = update_parse(json, strlen(json), error);
    *change = (struct change){0};
    bool applied = update && change_apply(state, update, change, error);
    update_free(update);
    free(json);
    return applied;
}

/* Replaces `*state` with its successor. The caller frees the change. */
static inline struct change advance(const struct state **state, const char *text)
{
    struct change change;
    struct error error = {0};
    if (!try_text(*state, text, &change, &error)) {
        fail_msg("%s: %s", error.pointer, error.detail);
        abort();
    }
    refcount_release(*state);
    *state = refcount_retain(change.state);
    return change;
}

static inline void apply_text(const struct state **state, const char *text)
{
    struct change change = advance(state, text);
    change_free(&change);
}

static inline const struct state *state_of(const char *text)
{
    const struct state *state = state_create();
    apply_text(&state, text);
    return state;
}

/* Frees the buffer. */
static inline void assert_written(struct buffer *written, const char *text)
{
    char *expected = requote(text);
    char *actual = buffer_take(written);
    assert_string_equal(actual, expected);
    free(actual);
    free(expected);
}

#endif
