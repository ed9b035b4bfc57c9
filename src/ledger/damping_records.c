/* Reads and writes the records of the kind "damping". */
#include "ledger/damping_records.h"

const void *damping_records_find(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->state->dampings, key);
}

void damping_records_write(const void *object, struct buffer *out)
{
    damping_save(&((const struct damping_record *)object)->damping, out);
}

bool damping_records_read(const struct store_record *record, void *argument)
{
    struct damping damping = {0};
    json_t *json = record->value ? json_loadb(record->value, record->size, 0, NULL) : NULL;
    bool valid = !record->value || damping_load(json, &damping);
    json_decref(json);
    if (valid) {
        state_put_damping(draft_own_state(argument), record->key, damping);
        draft_touch(argument, DRAFT_NODES, record->key);
    }
    return valid;
}
