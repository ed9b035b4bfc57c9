/* Takes off a name what servers and logrotate put on it. */
#include "import/log/log_name.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "import/sheet/words.h"
#include "model/id.h"

#define UNNAMED_NODE "node"

/* What every log, and its folder, is called. */
static bool is_usual_word(const char *word, size_t length)
{
    char lower[SHEET_MAX_WORD];
    snprintf(lower, sizeof lower, "%.*s", (int)length, word);
    return sheet_word_rank(lower, "access accesslog log logs gz csv tsv txt json jsonl ndjson old "
                                  "var nginx apache2 httpd varnish varnishncsa squid");
}

/* The number of "log.2", or a date; but not the end of "sbs-2" or "10.0.0.2". */
static bool is_rotation(const char *name, size_t start, size_t end)
{
    bool follows_word =
        start > 1 && name[start - 1] == '.' && isalpha((unsigned char)name[start - 2]);
    size_t digits = strspn(name + start, "0123456789");
    return start + digits == end && (digits >= 6 || follows_word);
}

/* The length of "-2025-12-21" at the end, or 0. */
static size_t measure_date(const char *name, size_t end)
{
    static const char shape[] = "0000-00-00";
    size_t length = strlen(shape);
    for (size_t i = 0; end >= length && i < length; i++) {
        char character = name[end - length + i];
        if (shape[i] == '0' ? !isdigit((unsigned char)character) : !strchr("-_.", character))
            return 0;
    }
    return end >= length ? length + (end > length) : 0;
}

char *log_name_strip(struct text step)
{
    const char *name = step.data;
    size_t end = step.length;
    while (end) {
        size_t start = end, date = measure_date(name, end);
        while (start && !strchr("-_.", name[start - 1]))
            start--;
        if (date)
            end -= date;
        else if (is_usual_word(name + start, end - start) || is_rotation(name, start, end))
            end = start - (start > 0);
        else
            break;
    }
    size_t first = strcspn(name, "-_./");
    size_t start = first < end && is_usual_word(name, first) ? first + 1 : 0;
    return memory_format("%.*s", (int)(end - start), name + start);
}

char *log_name_guess_node(const char *path)
{
    for (const char *end = path + strlen(path); end > path;) {
        const char *slash = memrchr(path, '/', (size_t)(end - path));
        const char *start = slash ? slash + 1 : path;
        char *id = log_name_strip((struct text){start, (size_t)(end - start)});
        struct error ignored;
        if (id_check_node(id, &ignored))
            return id;
        free(id);
        end = slash ? slash : path;
    }
    return memory_copy_text(UNNAMED_NODE);
}
