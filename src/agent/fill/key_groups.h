/* Writes keys, in their order, as the members of a JSON object by content. Any thread. */
#ifndef GGAP_AGENT_FILL_KEY_GROUPS_H
#define GGAP_AGENT_FILL_KEY_GROUPS_H

#include "model/pair.h"
#include "json/write.h"

/*
 * Opens the member for the key's content, unless that is the one named in `open`, which starts
 * empty. `brackets` is "[]" or "{}"; the caller closes the last. Returns the key's item.
 */
static inline const char *key_groups_enter(const char *key, char open[ID_MAX_LENGTH + 1],
                                           const char *brackets, struct buffer *out)
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    if (strcmp(content, open) != 0) {
        if (open[0])
            buffer_add_char(out, brackets[1]);
        json_write_key(out, content);
        buffer_add_char(out, brackets[0]);
        memcpy(open, content, strlen(content) + 1);
    }
    return item;
}

#endif
