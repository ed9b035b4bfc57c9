/*
 * Converts input to UTF-8 without a byte-order mark, for every reader of files and bodies. UTF-16
 * and UTF-32 are recognised by their mark, or without one by an ASCII first character. Line ends
 * stay as they are. An error starts with "line N: " if the line is known, and never quotes the
 * input, which may be secret. Any thread.
 */
#ifndef GGAP_BASE_DECODE_H
#define GGAP_BASE_DECODE_H

#include "base/text.h"

/* The limit for files that may be of any size; it only stops endless input. */
#define DECODE_FILE_LIMIT ((size_t)4000000000)

#define DECODE_NOT_UTF8 "the text is not UTF-8, perhaps Windows-1252 (\"ANSI\"); save it as UTF-8"

/* How to treat input that has no byte-order mark and is not UTF-16 or UTF-32. */
enum decode_mode {
    DECODE_UTF8,         /* refuse it, by line, unless it is UTF-8 */
    DECODE_UNCHECKED,    /* pass it on, to a parser that checks it anyway */
    DECODE_WINDOWS_1252, /* the user says that it is in this code page */
};

/* `text` is a view of the input if that needed no conversion, and else of `storage`. */
struct decoded {
    struct text text;
    struct buffer storage;
};

/* More than `limit` bytes of result are ERROR_TOO_LARGE. Free the storage in every case. */
bool decode_text(struct text input, size_t limit, enum decode_mode mode, struct decoded *decoded,
                 struct error *error);

/* The name that iconv has for UTF-16 or UTF-32 if a text starts in one of them, or else NULL. */
const char *decode_find_wide(struct text start);

/* decode_text(), but unpacks gzip first. A small input may then take long. */
bool decode_input(struct text input, size_t limit, enum decode_mode mode, struct decoded *decoded,
                  struct error *error);

/* decode_input() of a file, or of standard input for "-". Free `text` in every case. */
bool decode_file(const char *path, size_t limit, enum decode_mode mode, struct buffer *text,
                 struct error *error);

#endif
