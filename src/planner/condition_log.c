/* One line for each change to what limits a node. */
#include "planner/condition_log.h"

#include "base/clock.h"
#include "base/log.h"

static void log_silence(const char *node, const struct condition *before,
                        const struct condition *after)
{
    bool was_kept = condition_keeps_share(before), is_kept = condition_keeps_share(after);
    if (after->silent && !before->silent)
        log_warning("node \"%s\" has been silent for its ttl, and %s", node,
                    is_kept ? "keeps its share in case of an outage" : "gets no share");
    if (after->silent && was_kept && !is_kept)
        log_warning("node \"%s\" is still silent, and gets no share", node);
    if (before->silent && !after->silent)
        log_info("node \"%s\" is no longer silent", node);
}

static void log_full_disk(const char *node, const struct full_disk *before,
                          const struct full_disk *after)
{
    if (after->active && (!before->active || after->room != before->room))
        log_warning("node \"%s\" has a full disk, and gets no more than %lld bytes", node,
                    (long long)after->room);
    if (before->active && !after->active)
        log_info("node \"%s\" is no longer limited by a full disk", node);
}

static void log_damping(const char *node, const struct damping *before, const struct damping *after)
{
    if (damping_holds_out(after) && !damping_holds_out(before))
        log_warning("node \"%s\" keeps falling silent, and is held out until %s", node,
                    clock_format(after->until).text);
    else if (after->until > before->until)
        log_debug("node \"%s\" still flaps, and is held out until %s", node,
                  clock_format(after->until).text);
    if (damping_holds_out(before) && !damping_holds_out(after))
        log_info("node \"%s\" is no longer held out", node);
}

void condition_log_changes(const struct state *before, const struct state *after, const char *node)
{
    const struct condition *was = state_condition(before, node), *is = state_condition(after, node);
    log_damping(node, state_damping(before, node), state_damping(after, node));
    if (!state_is_held_out(after, node))
        log_silence(node, was, is);
    log_full_disk(node, &was->full, &is->full);
}
