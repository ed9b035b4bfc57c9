/* Formats and escapes log lines, and detects whether they go to systemd's journal. */
#include "base/log.h"

#include <assert.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MESSAGE_LIMIT 2048

/* Process-wide, as standard error is. */
static atomic_int threshold = LOG_LEVEL_INFO;
static pthread_once_t detection = PTHREAD_ONCE_INIT;
static bool goes_to_journal;

void log_set_level(enum log_level level)
{
    threshold = (int)level;
}

const char *log_level_name(enum log_level level)
{
    static const char *const names[] = {"error", "warning", "info", "debug"};
    assert(level <= LOG_LEVEL_DEBUG);
    return names[level];
}

/* The variable is inherited, so it counts only if it names our own standard error. */
static void detect_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return;
    char own[48];
    snprintf(own, sizeof own, "%llu:%llu", (unsigned long long)status.st_dev,
             (unsigned long long)status.st_ino);
    goes_to_journal = strcmp(stream, own) == 0;
}

static const char *prefix_of(enum log_level level)
{
    static const char *const words[] = {"error: ", "warning: ", "info: ", "debug: "};
    static const char *const priorities[] = {"<3>", "<4>", "<6>", "<7>"};
    pthread_once(&detection, detect_journal);
    return goes_to_journal ? priorities[level] : words[level];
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
    (void)fprintf(stderr, "%s%s%s\n", prefix_of(level), escaped,
                  length >= MESSAGE_LIMIT ? "..." : "");
}
