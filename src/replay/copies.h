/*
 * Which nodes have which files. Each copy is in one of two queues of its node, and can be found by
 * its file. One thread.
 */
#ifndef GGAP_REPLAY_COPIES_H
#define GGAP_REPLAY_COPIES_H

#include "replay/library.h"

#define REPLAY_QUEUES 2

struct replay_copy {
    struct replay_copy *older, *newer;
    uint32_t file, node;
    uint32_t count; /* for the owner's use; starts at 0 */
    unsigned queue;
};

struct replay_queue {
    struct replay_copy *oldest, *newest;
    int64_t bytes;
};

struct replay_holder {
    uint32_t node;
    struct replay_copy *copy;
};

struct replay_holders {
    struct replay_holder *holders; /* sorted by node */
    uint32_t count, reserved;
};

struct replay_copies {
    const struct replay_library *library;
    struct replay_holders *files;
    struct replay_queue (*queues)[REPLAY_QUEUES]; /* by node */
};

struct replay_copies replay_copies_create(const struct replay_library *library,
                                          uint32_t node_count);
void replay_copies_clear(struct replay_copies *copies);

/* The place of the first holder whose number is `node` or higher. */
uint32_t replay_copies_seek(const struct replay_holders *holders, uint32_t node);
/* NULL if the node lacks the file. */
struct replay_copy *replay_copies_find(const struct replay_copies *copies, uint32_t node,
                                       uint32_t file);
/* In both of the node's queues. */
int64_t replay_copies_count_bytes(const struct replay_copies *copies, uint32_t node);

/* As the newest of the queue. The node must lack the file. */
struct replay_copy *replay_copies_add(struct replay_copies *copies, uint32_t node, uint32_t file,
                                      unsigned queue);
void replay_copies_remove(struct replay_copies *copies, struct replay_copy *copy);
void replay_copies_make_newest(struct replay_copies *copies, struct replay_copy *copy,
                               unsigned queue);

#endif
