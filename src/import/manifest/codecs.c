/* Tells audio codecs from others by their names. */
#include "import/manifest/codecs.h"

#include <string.h>
#include <strings.h>

#include "base/memory.h"

static bool is_audio(const char *codec)
{
    static const char *const names[] = {"mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac",
                                        "alac", "dts",  "mha1", "mhm1", "mp3",  "vorbis"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        if (strncasecmp(codec, names[i], strlen(names[i])) == 0)
            return true;
    return false;
}

static bool has(const char *list, bool audio)
{
    for (; list && *(list += strspn(list, ", ")); list += strcspn(list, ","))
        if (is_audio(list) == audio)
            return true;
    return false;
}

bool codecs_have_audio(const char *list)
{
    return has(list, true);
}

bool codecs_are_audio(const char *list)
{
    return has(list, true) && !has(list, false);
}
