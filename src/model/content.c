/* The table of a content's fields, with their readers and writers. */
#include "model/content.h"

#include "base/memory.h"
#include "model/field_types.h"
#include "json/value.h"
#include "json/write.h"

#define LARGEST_SHARE 1e6

static bool read_items(const struct field_input *input, void *slot)
{
    const struct item_list **items = slot;
    *items = item_list_read(input->json, input->stored, input->error);
    return *items != NULL;
}

static void write_items(const void *slot, struct buffer *out)
{
    item_list_write(*(const struct item_list *const *)slot, false, out);
}

static void save_items(const void *slot, struct buffer *out)
{
    item_list_write(*(const struct item_list *const *)slot, true, out);
}

static bool equal_items(const void *left, const void *right)
{
    return item_list_equal(*(const struct item_list *const *)left,
                           *(const struct item_list *const *)right);
}

static bool read_limit(const struct field_input *input, void *slot)
{
    int64_t limit = 0;
    if (!json_value_whole(input->json, 1, INT32_MAX, &limit, input->error))
        return false;
    *(uint32_t *)slot = (uint32_t)limit;
    return true;
}

static void write_limit(const void *slot, struct buffer *out)
{
    json_write_integer(out, *(const uint32_t *)slot);
}

static bool read_share(const struct field_input *input, void *slot)
{
    return json_value_number(input->json, 0, LARGEST_SHARE, slot, input->error);
}

static void finish_ids(void *object)
{
    struct content_ids *ids = object;
    arena_free(&ids->arena);
}

static bool read_ids(const struct field_input *input, void *slot)
{
    struct content_ids *ids = refcount_create(sizeof *ids, finish_ids);
    *(const struct content_ids **)slot = ids;
    return id_set_read(input->json, &ids->arena, &ids->set, input->error);
}

static bool read_nodes(const struct field_input *input, void *slot)
{
    if (!read_ids(input, slot))
        return false;
    return !id_set_has(&(*(const struct content_ids **)slot)->set, ID_OTHERS) ||
           error_set(input->error, ERROR_INVALID,
                     "\"*\" is not a node; leave only_on out, or make it null, to allow them all");
}

static void write_ids(const void *slot, struct buffer *out)
{
    id_set_write(&(*(const struct content_ids *const *)slot)->set, out);
}

static bool equal_ids(const void *left, const void *right)
{
    const struct content_ids *first = *(const struct content_ids *const *)left;
    const struct content_ids *second = *(const struct content_ids *const *)right;
    return first == second || (first && second && id_set_equal(&first->set, &second->set));
}

static const struct field_type items_type = {sizeof(void *), FIELD_COUNTED, read_items, write_items,
                                             equal_items};
static const struct field_type limit_type = {sizeof(uint32_t), FIELD_PLAIN, read_limit, write_limit,
                                             NULL};
static const struct field_type nodes_type = {sizeof(void *), FIELD_COUNTED, read_nodes, write_ids,
                                             equal_ids};
static const struct field_type needs_type = {sizeof(void *), FIELD_COUNTED, read_ids, write_ids,
                                             equal_ids};
static const struct field_type share_type = {sizeof(double), FIELD_PLAIN, read_share,
                                             field_write_double, NULL};

static const struct field fields[] = {
    {"id", &field_id, offsetof(struct content, id), true},
    {"items", &items_type, offsetof(struct content, items), true},
    {"max_copies", &limit_type, offsetof(struct content, max_copies), false},
    {"max_per_node", &limit_type, offsetof(struct content, max_per_node), false},
    {"only_on", &nodes_type, offsetof(struct content, only_on), false},
    {"pinned", &field_flag, offsetof(struct content, pinned), false},
    {"title", &field_id, offsetof(struct content, title), false},
    {"share", &share_type, offsetof(struct content, share), false},
    {"needs", &needs_type, offsetof(struct content, needs), false},
};

static const struct content defaults = {
    .max_copies = CONTENT_UNLIMITED, .max_per_node = CONTENT_UNLIMITED, .share = 1};

static void finish_content(void *object)
{
    schema_finish(&content_schema, object);
}

const struct schema content_schema = {
    .noun = "content",
    .fields = fields,
    .field_count = ARRAY_LENGTH(fields),
    .size = sizeof(struct content),
    .defaults = &defaults,
    .finish = finish_content,
};

const struct content *content_parse(const char *text, size_t length, struct error *error)
{
    return schema_parse(&content_schema, text, length, error);
}

void content_write(const struct content *content, struct buffer *out)
{
    schema_write(&content_schema, content, out);
}

void content_save(const struct content *content, struct buffer *out)
{
    schema_write_with(&content_schema, content, offsetof(struct content, items), save_items, out);
}

const struct id_set *content_needs(const struct content *content)
{
    static const struct id_set none = {0};
    return content->needs ? &content->needs->set : &none;
}

bool content_allows(const struct content *content, const char *node)
{
    return !content->only_on || id_set_has(&content->only_on->set, node);
}

double content_request_bytes(const struct content *content)
{
    return content->items->request_bytes;
}
