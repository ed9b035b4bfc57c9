/* What every fuzz target shares. A target is one NAME_fuzz.c, with its seeds in seeds/NAME. */
#ifndef GGAP_FUZZ_H
#define GGAP_FUZZ_H

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "base/text.h"

/* libFuzzer's entry point. */
int fuzz_one(const char *data, size_t size) __asm__("LLVMFuzzerTestOneInput");

static inline bool fuzz_same(struct text left, struct text right)
{
    return left.length == right.length &&
           (!left.length || memcmp(left.data, right.data, left.length) == 0);
}

static inline struct text fuzz_view(const struct buffer *buffer)
{
    return (struct text){buffer->data, buffer->length};
}

/* Splits off what precedes the next form feed, so that one input can hold several documents. */
static inline struct text fuzz_next_part(struct text *rest)
{
    const char *mark = memchr(rest->data, '\f', rest->length);
    struct text part = {rest->data, mark ? (size_t)(mark - rest->data) : rest->length};
    size_t used = part.length + (mark != NULL);
    *rest = (struct text){rest->data + used, rest->length - used};
    return part;
}

static inline void fuzz_check_printable(const char *text)
{
    for (size_t left = strlen(text); left;) {
        size_t step = text_character_length(text, left);
        assert(step && !text_is_control(text));
        text += step;
        left -= step;
    }
}

/* A refusal blames the input, names a cause, and is safe to put in a reply or a log. */
static inline void fuzz_check_refusal(const struct error *error)
{
    assert(error->kind != ERROR_NONE && error->kind != ERROR_SYSTEM && error->detail[0]);
    assert(!error->pointer[0] || error->pointer[0] == '/');
    fuzz_check_printable(error->detail);
    fuzz_check_printable(error->pointer);
}

#endif
