/*
 * The packed form of a list of files, for model/files.c. Stores hold it too, so a change to it
 * needs a new STORE_FORMAT. Any thread.
 */
#ifndef GGAP_MODEL_FILE_PACKING_H
#define GGAP_MODEL_FILE_PACKING_H

#include "model/file_set.h"

struct listed_file {
    const char *url, *sha256; /* the second may be NULL */
    int64_t size;             /* 0 if unknown, which it is not with a range */
    struct byte_range range;
};

/* Appends an entry. The first follows the URL "". */
void file_packing_add(struct buffer *packed, const struct listed_file *file,
                      const char *previous_url);

/* Reads the entry at the cursor's position. False if the bytes are not one. */
bool file_packing_read(struct files_cursor *cursor);

/*
 * Fills in a list from its `packed` bytes. False if they are damaged, or the files have more than
 * 2^53 bytes.
 */
bool file_packing_summarize(struct files *files);

#endif
