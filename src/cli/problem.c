/* Loads a problem file as an update to an empty state. */
#include "cli/problem.h"

#include "base/command.h"
#include "base/decode.h"
#include "model/change.h"

static struct update *read_update(const char *path, struct error *error)
{
    struct buffer bytes = {0};
    struct update *update = decode_file(path, DECODE_FILE_LIMIT, DECODE_UNCHECKED, &bytes, error)
                                ? update_parse(bytes.data, bytes.length, error)
                                : NULL;
    buffer_free(&bytes);
    return update;
}

const struct state *problem_load(const char *path)
{
    struct error error;
    struct change change = {0};
    struct update *update = read_update(path, &error);
    struct state *empty = state_create();
    if (!update || !change_apply(empty, update, &change, &error))
        command_fail_in_file(COMMAND_BAD_INPUT, path, &error);
    else if (change.warnings == 1)
        command_fail(COMMAND_DONE, "warning: %s", change.first_warning);
    else if (change.warnings)
        command_fail(COMMAND_DONE, "warning: %s (and %zu more like it)", change.first_warning,
                     change.warnings - 1);
    const struct state *state = refcount_retain(change.state);
    change_free(&change);
    refcount_release(empty);
    update_free(update);
    return state;
}
