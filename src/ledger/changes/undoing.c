/* Gathers an entry's reversals into an update, or says why it cannot be undone. */
#include "ledger/changes/undoing.h"

#include <assert.h>
#include <inttypes.h>

#include "base/memory.h"
#include "ledger/changes/inverse.h"
#include "model/schema.h"

#define OTHER_CAUSES                                                                       \
    "the revision also rises when a node falls silent, returns or reports what it holds, " \
    "and with traffic"

/* `later` has the entries after the revision, each of which knows the one before it. */
static void explain_absence(const struct ledger *ledger, int64_t revision,
                            const struct change_list *later, struct error *error)
{
    int64_t previous = later->count ? later->changes[0].entry->facts.previous
                                    : change_log_newest_revision(&ledger->log);
    if (revision > ledger->state->revision)
        error_set(error, ERROR_NOT_FOUND,
                  "there is no revision %" PRId64 " yet; the newest is %" PRId64, revision,
                  ledger->state->revision);
    else if (previous && previous < revision)
        error_set(error, ERROR_NOT_FOUND,
                  "revision %" PRId64
                  " changed no input, so there is nothing to undo: " OTHER_CAUSES,
                  revision);
    else if (previous == revision)
        error_set(error, ERROR_GONE,
                  "revision %" PRId64 " has expired from the log (change_log.entries)", revision);
    else
        error_set(error, ERROR_GONE,
                  "revision %" PRId64 " is not in the log: it changed no input, has expired "
                  "(change_log.entries), or is from before the log was kept",
                  revision);
}

static int64_t count_parts(const struct change_entry *entry)
{
    return entry->own_part ? 1 : entry->facts.part_count;
}

static const struct inverse_part *find_part(const struct change_log *log,
                                            const struct change_entry *entry, int64_t index)
{
    if (entry->own_part)
        return entry->own_part;
    const struct inverse_part *part = tree_get(&log->parts, change_log_part_key(entry, index).text);
    assert(part);
    return part;
}

/* The last write in the way, of the entries after the first; NULL if the log no longer tells. */
static const struct change_entry *find_culprit(const struct change_log *log,
                                               const struct change_list *list,
                                               const struct reversal_conflict *conflict)
{
    for (size_t i = list->count; i-- > 1;) {
        const struct change_entry *entry = list->changes[i].entry;
        for (int64_t part = 0; part < count_parts(entry); part++)
            if (inverse_concerns(find_part(log, entry, part), conflict))
                return entry;
    }
    return NULL;
}

static void explain_conflict(const struct change_log *log, const struct change_list *list,
                             const struct reversing *work, struct error *error)
{
    const struct reversal_conflict *conflict = &work->first_conflict;
    const struct change_entry *culprit = find_culprit(log, list, conflict);
    struct buffer text = {0};
    if (culprit)
        buffer_add_format(&text, "revision %" PRId64, culprit->facts.revision);
    else
        buffer_add_text(&text, "a write that the log has let go");
    if (conflict->field)
        buffer_add_format(&text, " has since changed %s of", conflict->field);
    else
        buffer_add_text(&text, " has since removed");
    buffer_add_format(&text, " %s \"%s\"", update_schema(conflict->kind)->noun, conflict->id);
    if (work->conflict_count > 1)
        buffer_add_format(&text, ", and %zu more of its objects %s changed too",
                          work->conflict_count - 1, work->conflict_count > 2 ? "have" : "has");
    error_set(error, ERROR_CONFLICT,
              "revision %" PRId64 " was not undone: %s; undo what came later first, or override it",
              list->changes[0].entry->facts.revision, text.data);
    buffer_free(&text);
}

static bool add_inverse(struct reversing *work, const struct change_log *log,
                        const struct change_entry *entry, struct error *error)
{
    if (!count_parts(entry))
        return error_set(error, ERROR_GONE,
                         "revision %" PRId64 " can no longer be undone: the log has let its old "
                         "values go, to stay within change_log.size",
                         entry->facts.revision);
    struct error cause;
    for (int64_t i = 0; i < count_parts(entry); i++)
        if (!inverse_add_part(work, find_part(log, entry, i), &cause))
            return error_set(error, ERROR_CONFLICT,
                             "the old values of revision %" PRId64 " cannot be put back: %.200s %s",
                             entry->facts.revision, cause.pointer, cause.detail);
    return true;
}

struct update *undoing_make_update(const struct ledger *ledger, struct undo_order order,
                                   struct error *error)
{
    const struct change_entry *entry = change_log_find(&ledger->log, order.revision);
    struct change_list list = change_log_list(&ledger->log, order.revision);
    struct reversing work = {.state = ledger->state, .overrides = order.overrides};
    bool is_ready =
        entry && (list.changes[0].undone_by || add_inverse(&work, &ledger->log, entry, error));
    if (!entry)
        explain_absence(ledger, order.revision, &list, error);
    else if (is_ready && work.conflict_count)
        explain_conflict(&ledger->log, &list, &work, error);
    free(list.changes);
    struct update *update = reversing_finish(&work);
    update->sender = order.sender;
    if (is_ready && !work.conflict_count)
        return update;
    update_free(update);
    return NULL;
}
