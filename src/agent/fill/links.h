/*
 * What nginx knows of the stored files. Each has a symbolic link, named for its URL, to an empty
 * file whose path spells out its headers and its place:
 *
 *   .ggap/index/HOST|FOLDERS/NAME[?QUERY][#FIRST-LAST] -> ../=HEAD|DIGEST OF THE VARIANT|ID
 *
 * nginx can read a link's target, but not a file, into a variable, so it needs neither a module nor
 * the agent for a hit. Links are not synced: the index has all that they say. Changes need one
 * thread at a time; any thread may look.
 */
#ifndef GGAP_AGENT_FILL_LINKS_H
#define GGAP_AGENT_FILL_LINKS_H

#include "agent/fill/head.h"
#include "agent/fill/index.h"

/* Makes the file's link what its row says. A file without a url, or a withheld one, has none. */
void links_update(const struct disk *disk, const struct index_file *file);
/* Due before the file, its url or its place changes. */
void links_remove(const struct disk *disk, const struct index_file *file);

/* Whether a url, with its `path`, has a location's origin, path, query and range. */
bool links_match(const char *url, const char *path, const struct location *location);

/* A descriptor for reading the file that answers for a location, with its head; or -1. */
int links_open(const struct disk *disk, const struct location *location, struct head *head);

#endif
