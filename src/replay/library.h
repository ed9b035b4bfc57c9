/*
 * The files that a log asks for, and the items and contents that have them. Caches hold files, and
 * a placement names items. Without a catalogue each name is a content of one item of one file.
 * Start from {0} with `catalogue` set. One thread.
 */
#ifndef GGAP_REPLAY_LIBRARY_H
#define GGAP_REPLAY_LIBRARY_H

#include "base/lookup.h"
#include "model/state.h"
#include "solver/instance.h"

#define REPLAY_ONLY_ITEM "file" /* the item of a content that comes from the log */

struct replay_file {
    int64_t size;
    uint32_t hash;      /* CRC-32 of its name */
    bool is_stated;     /* the catalogue gives its size */
    bool is_sized;      /* that, or the log has more than ranges of it */
    struct span owners; /* the items that have it, in `numbers`; none if the catalogue lacks it */
};

struct replay_item {
    uint32_t content, index; /* its content's number, and its place in that */
    struct span files;       /* in `numbers`; the last stands for all that the log never names */
};

/* What a name in the log stands for: a content's files, a file's byte ranges, or one file. */
struct replay_target {
    struct span files; /* in `numbers`, in the order in which they are read */
    double size;
    uint32_t content; /* if it names one of the catalogue, or else LOOKUP_ABSENT */
};

struct replay_library {
    const struct state *catalogue; /* borrowed; NULL to take the contents from the log */

    struct lookup contents; /* their ids */
    uint32_t *first_items;  /* by content */
    struct replay_item *items;
    struct replay_file *files;
    struct replay_target *targets; /* by number in `names` */
    uint32_t *numbers;
    uint32_t item_count, file_count, number_count;

    /* Private. */
    struct lookup names, file_keys;
    uint32_t *keyed_files; /* by number in `file_keys` */
    struct arena texts;
    size_t reserved_contents, reserved_items, reserved_files, reserved_targets;
    size_t reserved_numbers, reserved_keys;
};

/* The target of a content's id, a path or a URL. */
uint32_t replay_library_resolve(struct replay_library *library, const char *name);
/* Evidence that a target has at least `size` bytes; `is_whole` if it may well be all of them. */
void replay_library_measure(struct replay_library *library, uint32_t target, int64_t size,
                            bool is_whole);
/*
 * Logs do not say where a range starts. This is the place, among a target's byte ranges, of one of
 * that length, or else of any; `chance`, from 0 to 1, picks one.
 */
uint32_t replay_library_guess_range(const struct replay_library *library, uint32_t target,
                                    int64_t length, double chance);
/* After the last name. Only then do items, and targets that are contents, have their files. */
void replay_library_finish(struct replay_library *library);
void replay_library_clear(struct replay_library *library);

const char *replay_library_get_item_id(const struct replay_library *library, uint32_t item);
/* A new reference to a content that comes from the log. */
const struct content *replay_library_make_content(const struct replay_library *library,
                                                  uint32_t content);

#endif
