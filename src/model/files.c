/* Reads, writes and walks both forms of `files`. */
#include "model/files.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/compact.h"
#include "base/fingerprint.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "base/units.h"
#include "model/file_packing.h"
#include "model/url_template.h"
#include "json/write.h"

/* Templates. */

struct numbered_files {
    const char *url;
    int64_t first, count;
};

static bool read_template_text(const struct field_input *input, void *slot)
{
    const char *text = json_string_value(input->json);
    return text ? field_keep_text(input, text, slot)
                : json_value_refuse(input->json, input->error, "a URL with $Number$ in it");
}

static bool read_first(const struct field_input *input, void *slot)
{
    return json_value_whole(input->json, 0, UNITS_MAX_SIZE, slot, input->error);
}

static bool read_count(const struct field_input *input, void *slot)
{
    return json_value_whole(input->json, 1, UNITS_MAX_SIZE, slot, input->error);
}

static const struct field_type template_type = FIELD_TEXT_TYPE(read_template_text);
static const struct field_type first_type = {sizeof(int64_t), FIELD_PLAIN, read_first,
                                             field_write_int64, NULL};
static const struct field_type count_type = {sizeof(int64_t), FIELD_PLAIN, read_count,
                                             field_write_int64, NULL};

static const struct field template_fields[] = {
    {"url", &template_type, offsetof(struct numbered_files, url), true},
    {"first", &first_type, offsetof(struct numbered_files, first), false},
    {"count", &count_type, offsetof(struct numbered_files, count), true},
};

/* No number is the default, so `first` is always written. */
static const struct numbered_files no_template = {.first = -1};

static const struct schema template_schema = {
    .noun = "template",
    .fields = template_fields,
    .field_count = ARRAY_LENGTH(template_fields),
    .size = sizeof(struct numbered_files),
    .defaults = &no_template,
};

static bool read_template(const struct field_input *input, struct files *files)
{
    struct numbered_files given = {.first = 1};
    if (!schema_read_whole(&template_schema, input, &given))
        return false;
    if (!url_template_check(given.url, given.first + given.count - 1, input->stored, input->error))
        return error_in_key(input->error, "url");
    *files = (struct files){.template = given.url, .first = given.first, .count = given.count};
    files->identity = fingerprint_add_number(FINGERPRINT_EMPTY, (uint64_t)files->count);
    files->identity = fingerprint_add_number(files->identity, (uint64_t)files->first);
    files->fingerprint = fingerprint_add_text(files->identity, files->template);
    return true;
}

/* Lists. */

static const struct field file_fields[] = {
    {"url", &field_url_or_path, offsetof(struct listed_file, url), true},
    {"size", &field_size, offsetof(struct listed_file, size), false},
    {"range", &field_range, offsetof(struct listed_file, range), false},
    {"sha256", &field_digest, offsetof(struct listed_file, sha256), false},
};

static const struct listed_file no_file = {0};

static const struct schema file_schema = {
    .noun = "file",
    .fields = file_fields,
    .field_count = ARRAY_LENGTH(file_fields),
    .size = sizeof(struct listed_file),
    .defaults = &no_file,
};

struct list_packing {
    struct buffer packed;
    struct arena texts;
    struct lookup places; /* each file's URL and range */
    const char *previous_url;
    bool stored;
};

static bool check_repeat(struct list_packing *list, const struct listed_file *file,
                         struct error *error)
{
    const char *place = file->url;
    if (file->range.known) {
        char *text = memory_format("%s\t%" PRId64, file->url, file->range.first);
        place = arena_copy_text(&list->texts, text);
        free(text);
    }
    uint32_t index = list->places.count, first = lookup_add(&list->places, place);
    if (first == index)
        return true;
    error_set(error, ERROR_INVALID, "is also that of file %" PRIu32 "; list each file once", first);
    return error_in_key(error, "url");
}

static bool add_file(struct list_packing *list, const json_t *json, struct error *error)
{
    struct listed_file file = no_file;
    if (!schema_read_whole(&file_schema,
                           &(struct field_input){json, &list->texts, error, list->stored}, &file))
        return false;
    if (file.range.known && !file.size)
        file.size = file.range.last - file.range.first + 1;
    if (!field_check_range(&file.range, file.size, error) || !check_repeat(list, &file, error))
        return false;
    file_packing_add(&list->packed, &file, list->previous_url);
    list->previous_url = file.url;
    return true;
}

static bool read_list(const struct field_input *input, struct files *files)
{
    struct list_packing list = {.previous_url = "", .stored = input->stored};
    bool good = true;
    for (size_t i = 0; good && i < json_array_size(input->json); i++)
        good = add_file(&list, json_array_get(input->json, i), input->error) ||
               error_in_index(input->error, i);
    if (good) {
        assert(list.packed.data);
        files->packed_size = list.packed.length;
        files->packed = memcpy(arena_allocate(input->arena, files->packed_size, 1),
                               list.packed.data, files->packed_size);
        good = file_packing_summarize(files) ||
               error_set(input->error, ERROR_INVALID, "must not have more than 2^53 bytes in all");
    }
    buffer_free(&list.packed);
    lookup_free(&list.places);
    arena_free(&list.texts);
    return good;
}

/* A store has the packed bytes in base64, a tenth of the size of the JSON and far quicker to read.
 */
static bool load_list(const struct field_input *input, struct files *files)
{
    struct buffer bytes = {0};
    if (compact_decode(json_string_value(input->json), &bytes) && bytes.length) {
        files->packed =
            memcpy(arena_allocate(input->arena, bytes.length, 1), bytes.data, bytes.length);
        files->packed_size = bytes.length;
    }
    buffer_free(&bytes);
    return file_packing_summarize(files) ||
           error_set(input->error, ERROR_INVALID, "the list of files is damaged");
}

static void save_list(const struct files *files, struct buffer *out)
{
    json_write_raw(out, "\"");
    compact_encode(files->packed, files->packed_size, out);
    buffer_add_char(out, '"');
}

/* Both. */

const struct files *files_read(const struct field_input *input)
{
    struct files *files = arena_allocate(input->arena, 1, sizeof *files);
    if (json_is_object(input->json))
        return read_template(input, files) ? files : NULL;
    if (input->stored && json_is_string(input->json))
        return load_list(input, files) ? files : NULL;
    if (json_array_size(input->json))
        return read_list(input, files) ? files : NULL;
    json_value_refuse(input->json, input->error,
                      "a template with url, first and count, or a list of at least one file");
    return NULL;
}

void files_write(const struct files *files, struct buffer *out)
{
    if (files->template) {
        schema_write(&template_schema,
                     &(struct numbered_files){files->template, files->first, files->count}, out);
        return;
    }
    json_write_raw(out, "[");
    struct files_cursor at;
    for (files_start(files, &at); files_next(&at);)
        schema_write(
            &file_schema,
            &(struct listed_file){at.url, at.sha256[0] ? at.sha256 : NULL, at.size, at.range}, out);
    buffer_add_char(out, ']');
}

void files_save(const struct files *files, struct buffer *out)
{
    (files->template ? files_write : save_list)(files, out);
}

bool files_equal(const struct files *left, const struct files *right)
{
    if (left == right || !left || !right)
        return left == right;
    return left->count == right->count && left->first == right->first &&
           field_equal_text(&left->template, &right->template) &&
           left->packed_size == right->packed_size &&
           (left->template || memcmp(left->packed, right->packed, left->packed_size) == 0);
}

void files_start(const struct files *files, struct files_cursor *cursor)
{
    cursor->files = files;
    cursor->index = -1;
    cursor->size = 0;
    cursor->range = (struct byte_range){0};
    cursor->position = cursor->url_length = 0;
    cursor->url[0] = cursor->sha256[0] = '\0';
}

bool files_next(struct files_cursor *cursor)
{
    const struct files *files = cursor->files;
    if (cursor->index + 1 >= files->count)
        return false;
    cursor->index++;
    if (files->template) {
        url_template_fill(files->template, files->first + cursor->index, cursor->url);
    } else {
        bool is_entry = file_packing_read(cursor);
        assert(is_entry);
    }
    return true;
}

void files_seek(struct files_cursor *cursor, int64_t index)
{
    assert(index >= 0 && index < cursor->files->count);
    if (cursor->files->template)
        cursor->index = index - 1;
    else if (index < cursor->index)
        files_start(cursor->files, cursor);
    while (cursor->index < index)
        files_next(cursor);
}
