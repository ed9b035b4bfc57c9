/* Input text: reading it from files, and its UTF-8 characters. Any thread. */
#ifndef GGAP_BASE_TEXT_H
#define GGAP_BASE_TEXT_H

#include "base/buffer.h"
#include "base/error.h"

/* Appends a whole file, or standard input for "-". */
bool text_read_file(const char *path, struct buffer *bytes, struct error *error);
bool text_read_file_up_to(const char *path, size_t limit, struct buffer *bytes,
                          struct error *error);

/* A view of input, not always followed by a NUL. */
struct text {
    const char *data;
    size_t length;
};

/* Without the white space at its ends. */
struct text text_trim(struct text text);

/* The length of the valid UTF-8 character at `bytes`, or 0. */
size_t text_character_length(const char *bytes, size_t available);

/* Whether a valid UTF-8 character is one of U+0000 to U+001F and U+007F to U+009F. */
bool text_is_control(const char *character);

/* Replaces control characters and invalid UTF-8 with '?', so that the text is safe to show. */
void text_make_printable(char *text);

/* The text itself, for a message to quote, unless a password may be in it. */
const char *text_conceal(const char *text);

/* False for a NULL text. */
bool text_starts_with(const char *text, const char *start);

#endif
