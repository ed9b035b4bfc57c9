#include "base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define MESSAGE_LIMIT 2048

/* Process-wide, like the standard error that it guards. */
static atomic_int threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = (int)level;
}

const char *log_level_name(enum log_level level)
{
    static const char *const names[] = {"error", "warning", "info", "debug"};
    return names[level];
}

/* U+0080 to U+009F, which some terminals obey. */
static bool starts_wide_control(const unsigned char *text)
{
    return text[0] == 0xc2 && text[1] >= 0x80 && text[1] <= 0x9f;
}

/* `escaped` needs four bytes for each byte of `text`, and one more. */
static void escape(char *escaped, const char *text)
{
    bool continues = false;
    for (const unsigned char *next = (const unsigned char *)text; *next; next++) {
        bool starts = starts_wide_control(next);
        if (*next < 0x20 || *next == 0x7f || starts || continues)
            escaped += snprintf(escaped, sizeof "\\x00", "\\x%02x", *next);
        else
            *escaped++ = (char)*next;
        continues = starts;
    }
    *escaped = '\0';
}

void log_write(enum log_level level, const char *format, ...)
{
    if ((int)level > threshold)
        return;
    char message[MESSAGE_LIMIT];
    char escaped[4 * MESSAGE_LIMIT];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    escape(escaped, length < 0 ? format : message);
    (void)fprintf(stderr, "%s: %s%s\n", log_level_name(level), escaped,
                  length >= MESSAGE_LIMIT ? "..." : "");
}
