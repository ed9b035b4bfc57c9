/*
 * Standard output for people. Whatever passes through here cannot control a terminal, so ids and a
 * server's words may be given as they are. Main thread only.
 */
#ifndef GGAP_CLI_SCREEN_H
#define GGAP_CLI_SCREEN_H

#include <jansson.h>

#include "base/units.h"

/* Replaces with '?' control characters, invalid UTF-8 and marks that reorder or break a line. */
void screen_clean(char *text);

/* The columns that clean text takes, whatever the user's locale. */
size_t screen_width(const char *text);

/* Prints one line, and ends it. */
void screen_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Prints a document in ASCII. */
void screen_json(const json_t *json);

/* The id as the last argument of a command that can be pasted into a shell. The caller frees it. */
char *screen_quote(const char *id);

/* "0.0312", "3.7", "822", "120400": three significant digits, or all of the whole part. */
struct units_text screen_number(double number);
/* "40 ms", "12 s", "5 min", "3 h", "2 d". */
struct units_text screen_duration(double seconds);
/* "1 node", "2 nodes". */
struct screen_count {
    char text[64];
} screen_count(long long count, const char *noun);

#endif
