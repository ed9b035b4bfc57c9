/* Groups a write's changes by action and kind of object, and names the first few of each group. */
#include "model/change_summary.h"

#include "model/schema.h"

#define NAMED 3

/* In the order of the summary: what may do most harm comes first. */
enum summary_action {
    SUMMARY_REMOVED,
    SUMMARY_CHANGED,
    SUMMARY_ADDED,
    SUMMARY_ACTIONS,
};

struct summary_group {
    size_t count;
    const char *ids[NAMED];
    uint32_t fields;
};

static void write_fields(const struct schema *schema, uint32_t fields, struct buffer *out)
{
    for (size_t i = 0; fields >> i; i++)
        if (fields & 1U << i)
            buffer_add_format(out, "%s%s", schema->fields[i].name, fields >> i > 1 ? ", " : " of ");
}

static void write_objects(const char *noun, const struct summary_group *group, struct buffer *out)
{
    if (group->count == 1) {
        buffer_add_format(out, "%s %s", noun, group->ids[0]);
        return;
    }
    buffer_add_format(out, "%zu %ss (", group->count, noun);
    for (size_t i = 0; i < group->count && i < NAMED; i++)
        buffer_add_format(out, "%s%s", i ? ", " : "", group->ids[i]);
    if (group->count > NAMED)
        buffer_add_format(out, " and %zu more", group->count - NAMED);
    buffer_add_char(out, ')');
}

void change_summary_write(const struct object_change *changes, size_t count, struct buffer *out)
{
    static const char *const verbs[SUMMARY_ACTIONS] = {"removed", "changed", "added"};
    struct summary_group groups[SUMMARY_ACTIONS][OBJECT_KINDS] = {0};
    for (const struct object_change *change = changes; change < changes + count; change++) {
        enum summary_action action = !change->after   ? SUMMARY_REMOVED
                                     : change->before ? SUMMARY_CHANGED
                                                      : SUMMARY_ADDED;
        struct summary_group *group = &groups[action][change->kind];
        if (group->count < NAMED)
            group->ids[group->count] = change->id;
        group->count++;
        group->fields |= change->fields;
    }
    const char *separator = "";
    for (enum summary_action action = SUMMARY_REMOVED; action < SUMMARY_ACTIONS; action++) {
        for (enum object_kind kind = OBJECT_NODE; kind < OBJECT_KINDS; kind++) {
            const struct summary_group *group = &groups[action][kind];
            if (!group->count)
                continue;
            buffer_add_format(out, "%s%s ", separator, verbs[action]);
            write_fields(update_schema(kind), group->fields, out);
            write_objects(update_schema(kind)->noun, group, out);
            separator = "; ";
        }
    }
}
