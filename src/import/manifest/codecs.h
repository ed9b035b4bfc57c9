/* Lists of codecs as RFC 6381 writes them, such as "avc1.64001f,mp4a.40.2". Any thread. */
#ifndef GGAP_IMPORT_MANIFEST_CODECS_H
#define GGAP_IMPORT_MANIFEST_CODECS_H

#include <stdbool.h>

/* Both are false for NULL and for an empty list. */
bool codecs_have_audio(const char *list);
bool codecs_are_audio(const char *list);

#endif
