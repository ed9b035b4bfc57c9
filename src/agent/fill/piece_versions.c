/* The stored ranges of a url agree, so a new one is compared only with the one before it. */
#include "agent/fill/piece_versions.h"

#include "agent/fill/head.h"
#include "base/clock.h"
#include "base/log.h"

/* Servers that date their copies differently would otherwise keep the agent fetching for ever. */
#define RENEWAL_SECONDS 3600.0

static bool is_other_version(const struct head *head, const struct index_file *piece)
{
    struct head other;
    head_parse(&other, piece->head);
    return head_other_bytes(head, &other);
}

static bool may_renew(struct piece_versions *pieces, const char *url)
{
    if (clock_monotonic() > pieces->forget_at)
        piece_versions_clear(pieces);
    if (tree_has(&pieces->renewed, url))
        return false;
    tree_put(&pieces->renewed, url, NULL);
    pieces->forget_at = clock_monotonic() + RENEWAL_SECONDS;
    return true;
}

static void renew(struct file_store *store, const struct index_file *added, const struct head *head)
{
    struct index_file piece = {.id = added->id};
    while (index_previous_piece(store->index, added->url, &piece)) {
        if (is_other_version(head, &piece))
            file_store_drop(store, &piece);
        file_store_step(store);
    }
    buffer_free(&piece.texts);
}

void piece_versions_check(struct piece_versions *pieces, struct file_store *store,
                          const struct index_file *added)
{
    struct head head;
    struct index_file previous = {.id = added->id};
    head_parse(&head, added->head);
    if (index_previous_piece(store->index, added->url, &previous) &&
        is_other_version(&head, &previous)) {
        bool renews = may_renew(pieces, added->url);
        log_warning("%s is from another version of its file than %s; %s", added->path,
                    previous.path,
                    renews ? "fetching the earlier ranges again"
                           : "the origin's servers may differ, so give the ranges a sha256");
        if (renews)
            renew(store, added, &head);
    }
    buffer_free(&previous.texts);
}

void piece_versions_clear(struct piece_versions *pieces)
{
    tree_clear(&pieces->renewed);
}
