/* The statuses of nginx, Apache, Varnish, CloudFront, Squid, Traffic Server and RFC 9211. */
#include "import/log/log_cache_status.h"

#include <ctype.h>
#include <string.h>

#include "import/sheet/words.h"

#define LONGEST 128
#define LOCAL_WORDS "hit stale updating revalidated refreshhit unmodified old local"
#define ORIGIN_WORDS "miss bypass expired pass pipe dynamic modified originshieldhit origin"

/* RFC 9211. A reply that the origin confirmed with a 304 still came from the disk. */
static enum log_source read_parameters(const char *member)
{
    if (!strstr(member, "fwd="))
        return strstr(member, "hit") ? LOG_SOURCE_LOCAL : LOG_SOURCE_UNKNOWN;
    if (strstr(member, "fwd-status=304"))
        return LOG_SOURCE_LOCAL;
    return strstr(member, "detail=neighbor") ? LOG_SOURCE_NEIGHBOR : LOG_SOURCE_ORIGIN;
}

/* The first known word decides, as in "TCP_REFRESH_UNMODIFIED" and "MISS from hit.example". */
static enum log_source read_words(char *member)
{
    if (strstr(member, "sibling_hit")) /* Squid's, which follows a TCP_MISS */
        return LOG_SOURCE_NEIGHBOR;
    for (const char *word; (word = strsep(&member, " _-:"));) {
        if (sheet_word_find(word, "neighbor neighbour peer"))
            return LOG_SOURCE_NEIGHBOR;
        if (sheet_word_find(word, LOCAL_WORDS))
            return LOG_SOURCE_LOCAL;
        if (sheet_word_find(word, ORIGIN_WORDS))
            return LOG_SOURCE_ORIGIN;
    }
    return LOG_SOURCE_UNKNOWN;
}

enum log_source log_cache_status_read(const char *text)
{
    /* Each cache on the way adds a member to a header, so the last is this node's. */
    const char *comma = strrchr(text, ',');
    text = comma ? comma + 1 : text;
    char member[LONGEST];
    size_t length = 0;
    for (; text[length] && length < LONGEST - 1; length++)
        member[length] = (char)tolower((unsigned char)text[length]);
    member[length] = '\0';
    return strchr(member, ';') ? read_parameters(member) : read_words(member);
}
