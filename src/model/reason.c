/* The phrases that tell of a full disk, and the words that show it may not be the node's. */
#include "model/reason.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"

#define SEPARATORS " \t\r\n'\"()[]{}<>,;="

/* Nodes pass on the words of their system or language, so there is no one spelling. */
static const char *const phrases[] = {
    "no space",           "enospc",      "edquot",         "disk quota",      "disk full",
    "disk_full",          "disk-full",   "diskfull",       "disk is full",    "no_space",
    "storage full",       "storagefull", "out of space",   "out of disk",     "not enough space",
    "insufficient space", "system full", "system is full", "not enough disk", "insufficient disk",
};

/* Another machine, its reply, or room other than a disk's. A word counts if it starts with one. */
static const char *const doubts[] = {
    "http",    "origin",  "upstream", "server", "remote", "peer", "neighbo", "proxy",
    "gateway", "backend", "cdn",      "s3",     "bucket", "ftp",  "answer",  "respon",
    "repli",   "reply",   "memory",   "buffer", "queue",  "heap",
};

/* "no spaces" does not end with the phrase "no space", but "DiskFullError" has "diskfull". */
static bool has_phrase(const char *reason, const char *phrase)
{
    for (const char *at = reason; (at = strcasestr(at, phrase)); at++)
        if (!islower((unsigned char)at[strlen(phrase)]))
            return true;
    return false;
}

/* A number from 400 to 599 that is not a size. */
static bool is_error_status(const char *token, size_t length)
{
    if ((*token != '4' && *token != '5') || strspn(token, "0123456789") != 3 ||
        (length > 3 && token[3] != ':'))
        return false;
    const char *next = token + length + strspn(token + length, " ");
    size_t letters = strcspn(next, SEPARATORS ":.");
    bool is_unit =
        strncasecmp(next, "byte", 4) == 0 || (letters && letters <= 3 && next[letters - 1] == 'B');
    return !is_unit;
}

static bool starts_word(const char *token, size_t at)
{
    return at == 0 || !isalpha((unsigned char)token[at - 1]) ||
           (isupper((unsigned char)token[at]) && islower((unsigned char)token[at - 1]));
}

static bool casts_doubt(const char *token, size_t length)
{
    /* The names in a local path, such as /srv/http, say nothing. */
    if (*token == '/')
        return false;
    for (size_t at = 0; at < length; at++)
        for (size_t i = 0; starts_word(token, at) && i < ARRAY_LENGTH(doubts); i++)
            if (strncasecmp(token + at, doubts[i], strlen(doubts[i])) == 0)
                return true;
    return is_error_status(token, length);
}

static bool has_doubt(const char *reason)
{
    for (const char *token = reason; *(token += strspn(token, SEPARATORS));) {
        size_t length = strcspn(token, SEPARATORS);
        if (casts_doubt(token, length))
            return true;
        token += length;
    }
    return false;
}

bool reason_means_disk_full(const char *reason)
{
    if (strcasecmp(reason, "full") == 0 || strcasecmp(reason, "quota") == 0)
        return true;
    for (size_t i = 0; i < ARRAY_LENGTH(phrases); i++)
        if (has_phrase(reason, phrases[i]))
            return !has_doubt(reason);
    return false;
}
