/*
 * Reads and writes both forms of `files`, and packs a list. An entry of a list is: flags; its size,
 * the start of its range and its digest, where known; how many bytes its URL shares with the start
 * and the end of the one before; and the bytes between. Numbers take seven bits to a byte.
 */
#include "model/files.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/fingerprint.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "base/units.h"
#include "model/url_template.h"
#include "json/write.h"

enum entry_flag {
    ENTRY_SIZED = 1,
    ENTRY_RANGED = 2,
    ENTRY_DIGESTED = 4,
};

static const char hexadecimal[] = "0123456789abcdef";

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
    if (!url_template_check(given.url, given.first + given.count - 1, input->error))
        return error_in_key(input->error, "url");
    *files = (struct files){.template = given.url, .first = given.first, .count = given.count};
    files->identity = fingerprint_add_number(FINGERPRINT_EMPTY, (uint64_t)files->count);
    files->identity = fingerprint_add_number(files->identity, (uint64_t)files->first);
    files->fingerprint = fingerprint_add_text(files->identity, files->template);
    return true;
}

/* Lists. */

struct listed_file {
    const char *url, *sha256;
    int64_t size;
    struct byte_range range;
};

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

static void pack_number(struct buffer *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        buffer_add_char(out, (char)(number | 0x80));
    buffer_add_char(out, (char)number);
}

static uint64_t unpack_number(struct files_cursor *cursor)
{
    uint64_t number = 0;
    for (int shift = 0;; shift += 7) {
        assert(cursor->position < cursor->files->packed_size);
        unsigned char byte = cursor->files->packed[cursor->position++];
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
}

static void pack_url(struct buffer *out, const char *url, const char *previous)
{
    size_t length = strlen(url), old_length = strlen(previous), start = 0, end = 0;
    size_t shorter = length < old_length ? length : old_length;
    while (start < shorter && url[start] == previous[start])
        start++;
    while (start + end < shorter && url[length - 1 - end] == previous[old_length - 1 - end])
        end++;
    pack_number(out, start);
    pack_number(out, end);
    pack_number(out, length - start - end);
    buffer_add(out, url + start, length - start - end);
}

static void unpack_url(struct files_cursor *cursor)
{
    size_t start = unpack_number(cursor);
    size_t end = unpack_number(cursor);
    size_t middle = unpack_number(cursor);
    assert(start + middle + end < sizeof cursor->url);
    memmove(cursor->url + start + middle, cursor->url + cursor->url_length - end, end + 1);
    memcpy(cursor->url + start, cursor->files->packed + cursor->position, middle);
    cursor->position += middle;
    cursor->url_length = start + middle + end;
}

static void pack_facts(struct buffer *out, const struct listed_file *file)
{
    pack_number(out, (file->size ? ENTRY_SIZED : 0) | (file->range.known ? ENTRY_RANGED : 0) |
                         (file->sha256 ? ENTRY_DIGESTED : 0));
    if (file->size)
        pack_number(out, (uint64_t)file->size);
    if (file->range.known)
        pack_number(out, (uint64_t)file->range.first);
    for (const char *digit = file->sha256; digit && *digit; digit += 2)
        buffer_add_char(out, (char)((strchr(hexadecimal, digit[0]) - hexadecimal) << 4 |
                                    (strchr(hexadecimal, digit[1]) - hexadecimal)));
}

static void unpack_facts(struct files_cursor *cursor)
{
    uint64_t flags = unpack_number(cursor);
    cursor->size = flags & ENTRY_SIZED ? (int64_t)unpack_number(cursor) : 0;
    cursor->range = (struct byte_range){0};
    if (flags & ENTRY_RANGED) {
        int64_t first = (int64_t)unpack_number(cursor);
        cursor->range = (struct byte_range){true, first, first + cursor->size - 1};
    }
    char *digit = cursor->sha256;
    while (flags & ENTRY_DIGESTED && digit < cursor->sha256 + FIELD_DIGEST_LENGTH) {
        unsigned char byte = cursor->files->packed[cursor->position++];
        *digit++ = hexadecimal[byte >> 4];
        *digit++ = hexadecimal[byte & 0xf];
    }
    *digit = '\0';
}

struct list_packing {
    struct files *files;
    struct buffer packed;
    struct arena texts;
    struct lookup places; /* each file's URL and range */
    const char *previous_url;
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
    if (!schema_read_whole(&file_schema, &(struct field_input){json, &list->texts, error, false},
                           &file))
        return false;
    if (file.range.known && !file.size)
        file.size = file.range.last - file.range.first + 1;
    if (!field_check_range(&file.range, file.size, error) || !check_repeat(list, &file, error))
        return false;
    struct files *files = list->files;
    files->sized += file.size > 0;
    files->known_bytes += file.size;
    if (files->known_bytes > UNITS_MAX_SIZE)
        return error_set(error, ERROR_INVALID, "makes the files more than 2^53 bytes");
    size_t start = list->packed.length;
    pack_facts(&list->packed, &file);
    files->identity =
        fingerprint_add(files->identity, list->packed.data + start, list->packed.length - start);
    pack_url(&list->packed, file.url, list->previous_url);
    list->previous_url = file.url;
    return true;
}

static const unsigned char *copy_bytes(const void *bytes, size_t size, struct arena *arena)
{
    return memcpy(arena_allocate(arena, size, 1), bytes, size);
}

static bool read_list(const struct field_input *input, struct files *files)
{
    *files = (struct files){.count = (int64_t)json_array_size(input->json),
                            .identity = FINGERPRINT_EMPTY};
    struct list_packing list = {.files = files, .previous_url = ""};
    bool good = true;
    for (size_t i = 0; good && i < json_array_size(input->json); i++)
        good = add_file(&list, json_array_get(input->json, i), input->error) ||
               error_in_index(input->error, i);
    if (good) {
        files->packed_size = list.packed.length;
        files->packed = copy_bytes(list.packed.data, files->packed_size, input->arena);
        files->fingerprint = fingerprint_add(FINGERPRINT_EMPTY, files->packed, files->packed_size);
    }
    buffer_free(&list.packed);
    lookup_free(&list.places);
    arena_free(&list.texts);
    return good;
}

/* Both. */

const struct files *files_read(const struct field_input *input)
{
    struct files *files = arena_allocate(input->arena, 1, sizeof *files);
    if (json_is_object(input->json))
        return read_template(input, files) ? files : NULL;
    if (json_array_size(input->json))
        return read_list(input, files) ? files : NULL;
    json_value_refuse(input->json, input->error,
                      "a template with url, first and count, or a list of at least one file");
    return NULL;
}

const struct files *files_copy(const struct files *files, struct arena *arena)
{
    struct files *copy = arena_allocate(arena, 1, sizeof *copy);
    *copy = *files;
    if (files->template)
        copy->template = arena_copy_text(arena, files->template);
    else
        copy->packed = copy_bytes(files->packed, files->packed_size, arena);
    return copy;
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
        unpack_facts(cursor);
        unpack_url(cursor);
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
