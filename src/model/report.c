/* Parses a node's report, and writes its failures. */
#include "model/report.h"

#include "base/memory.h"
#include "model/measurement.h"
#include "model/pair.h"
#include "model/reason.h"
#include "json/reader.h"
#include "json/value.h"
#include "json/write.h"

#define LONGEST_REASON 300

const struct failure *failure_create(const char *reason, bool disk_full)
{
    size_t length = strnlen(reason, LONGEST_REASON);
    while (((unsigned char)reason[length] & 0xC0) == 0x80) /* inside a character */
        length--;
    struct failure *failure = refcount_create(sizeof *failure + length + 1, NULL);
    failure->disk_full = disk_full;
    memcpy(failure->reason, reason, length);
    return failure;
}

static bool refuse_field(const char *allowed, struct error *error)
{
    return error_set(error, ERROR_INVALID, "unknown field; allowed here: %s", allowed);
}

static bool check_failure_fields(const json_t *json, struct error *error)
{
    const char *key = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, key, member) {
        if (strcmp(key, "content") != 0 && strcmp(key, "item") != 0 && strcmp(key, "reason") != 0 &&
            strcmp(key, "disk_full") != 0) {
            refuse_field("content, item, reason, disk_full", error);
            return error_in_key(error, key);
        }
    }
    return true;
}

/* NULL on error. */
static const struct failure *read_cause(const json_t *json, struct error *error)
{
    const json_t *reason = json_object_get(json, "reason");
    if (reason && !json_is_null(reason) && !json_is_string(reason)) {
        json_value_refuse(reason, error, "text");
        error_in_key(error, "reason");
        return NULL;
    }
    const char *text = json_is_string(reason) ? json_string_value(reason) : "";
    const json_t *flag = json_object_get(json, "disk_full");
    bool disk_full = false;
    if (!flag || json_is_null(flag)) {
        disk_full = reason_means_disk_full(text);
    } else if (!json_value_flag(flag, &disk_full, error)) {
        error_in_key(error, "disk_full");
        return NULL;
    }
    return failure_create(disk_full && !*text ? "disk full" : text, disk_full);
}

static bool read_failure(const json_t *json, struct tree *failures, struct error *error)
{
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object with content, item and reason");
    char content[ID_MAX_LENGTH + 1], item[ID_MAX_LENGTH + 1];
    if (!check_failure_fields(json, error))
        return false;
    if (!id_read(json_object_get(json, "content"), content, error))
        return error_in_key(error, "content");
    if (!id_read(json_object_get(json, "item"), item, error))
        return error_in_key(error, "item");
    const struct failure *failure = read_cause(json, error);
    if (!failure)
        return false;
    tree_put(failures, pair_join(content, item).key, failure);
    refcount_release(failure);
    return true;
}

bool failures_read(const json_t *json, struct tree *failures, struct error *error)
{
    if (!json_is_array(json))
        return json_value_refuse(json, error, "a list of objects with content, item and reason");
    for (size_t i = 0; i < json_array_size(json); i++)
        if (!read_failure(json_array_get(json, i), failures, error))
            return error_in_index(error, i);
    return true;
}

void failure_write(const char *key, const char *reason, struct buffer *out)
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    json_write_raw(out, "{\"content\":");
    json_write_text(out, content);
    json_write_key(out, "item");
    json_write_text(out, item);
    json_write_key(out, "reason");
    json_write_text(out, reason);
    buffer_add_char(out, '}');
}

void failures_write(const struct tree *failures, struct buffer *out)
{
    json_write_raw(out, "[");
    for (struct tree_cursor at = tree_first(failures); at.key; tree_next(&at))
        failure_write(at.key, ((const struct failure *)at.value)->reason, out);
    buffer_add_char(out, ']');
}

static bool read_inventory(const json_t *json, const struct inventory **inventory,
                           struct error *error)
{
    *inventory = json_is_null(json) ? NULL : inventory_read(json, error);
    return json_is_null(json) || *inventory;
}

static bool read_base(const json_t *json, struct report *report, struct error *error)
{
    report->base = memory_copy_text(json_string_value(json));
    return json_is_null(json) || report->base ||
           json_value_refuse(json, error, "text: the GGAP-Inventory header of an earlier reply");
}

static bool read_part(const char *key, const json_t *json, struct report *report,
                      struct error *error)
{
    bool absent = json_is_null(json);
    if (strcmp(key, "version") == 0)
        return absent || json_value_whole(json, 0, INT64_MAX, &report->version, error);
    if (strcmp(key, "holds") == 0)
        return read_inventory(json, &report->holds, error);
    if (strcmp(key, "base") == 0)
        return read_base(json, report, error);
    if (strcmp(key, "added") == 0)
        return read_inventory(json, &report->added, error);
    if (strcmp(key, "removed") == 0)
        return read_inventory(json, &report->removed, error);
    if (strcmp(key, "sizes") == 0)
        return absent || measurement_read_all(json, &report->sizes, error);
    if (strcmp(key, "failed") != 0)
        return refuse_field("version, holds, base, added, removed, failed, sizes", error);
    report->lists_failures = !absent;
    return absent || failures_read(json, &report->failures, error);
}

static bool read_member(struct json_reader *reader, const char *key, void *context)
{
    json_t *json = json_reader_value(reader);
    bool good = json && read_part(key, json, context, reader->error);
    json_decref(json);
    return good;
}

static bool read_report(struct json_reader *reader, void *context)
{
    return json_reader_object(reader, read_member, context);
}

static bool check_delta(const struct report *report, struct error *error)
{
    if (report->base && report->holds) {
        error_set(error, ERROR_INVALID,
                  "cannot go with holds: give the whole inventory or its changes, not both");
        return error_in_key(error, "base");
    }
    if (report->base || !(report->added || report->removed))
        return true;
    error_set(error, ERROR_INVALID, "needs a base: the GGAP-Inventory header of an earlier reply");
    return error_in_key(error, report->added ? "added" : "removed");
}

bool report_parse(const char *bytes, size_t length, struct report *report, struct error *error)
{
    *report = (struct report){.version = REPORT_NO_VERSION};
    return !length || (json_reader_run(bytes, length, read_report, report, error) &&
                       check_delta(report, error));
}

void report_clear(struct report *report)
{
    refcount_release(report->holds);
    free(report->base);
    refcount_release(report->added);
    refcount_release(report->removed);
    tree_clear(&report->failures);
    tree_clear(&report->sizes);
    *report = (struct report){.version = REPORT_NO_VERSION};
}
