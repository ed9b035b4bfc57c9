/* Gives each segment an id and a version, and adds it to the update. */
#include "import/manifest/items.h"

#include <inttypes.h>

#include "base/memory.h"
#include "import/manifest/version.h"

struct itemizer {
    struct import *import;
    struct presentation *presentation;
    struct error *error;
    bool has_warned;
    const char *content;
    json_t *ids; /* a set, for the content in hand */
    size_t repeated_ids;
};

static json_t *make_id(struct itemizer *itemizer, const struct media_segment *segment)
{
    const char *name = segment->file->name;
    char *plain = segment->ranged ? memory_format("%s@%" PRId64, name, segment->first)
                                  : memory_copy_text(name);
    char *id = memory_copy_text(plain);
    while (json_object_get(itemizer->ids, id)) {
        free(id);
        id = memory_format("%s~%zu", plain, ++itemizer->repeated_ids);
    }
    json_object_set_new_nocheck(itemizer->ids, id, json_true());
    json_t *text = json_string(id);
    free(id);
    free(plain);
    return text;
}

/* A file that can be sized but not read is still imported, as its version is only a safeguard. */
static bool find_version(struct itemizer *itemizer, const struct media_segment *segment,
                         struct version *version)
{
    struct version_subject subject = {itemizer->import, itemizer->presentation, segment, 1};
    if (version_make(&subject, version, itemizer->error))
        return true;
    if (itemizer->import->settings.versions == IMPORT_VERSIONS_DIGESTS)
        return false;
    if (!itemizer->has_warned)
        import_warn(itemizer->import, segment->place.file, "%s", itemizer->error->detail);
    itemizer->has_warned = true;
    return true;
}

static bool add_item(struct itemizer *itemizer, const struct media_segment *segment)
{
    struct version version;
    if (!find_version(itemizer, segment, &version))
        return false;
    json_t *item = json_pack("{s:o?, s:I}", "id", make_id(itemizer, segment), "size",
                             (json_int_t)segment->size);
    presentation_locate(segment, item);
    if (version.text[0])
        json_object_set_new(item, "version", json_string(version.text));
    if (segment->estimated)
        json_object_set_new(item, "estimated", json_true());
    return builder_add_item(itemizer->import->builder, itemizer->content, item, segment->place,
                            itemizer->error);
}

/* Records which manifest a content comes from, and refuses a second one. */
static bool register_content(const struct itemizer *itemizer)
{
    json_t *owners = itemizer->import->owners;
    const char *owner = json_string_value(json_object_get(owners, itemizer->content));
    if (owner)
        return error_set(itemizer->error, ERROR_INVALID,
                         "the content \"%s\" already comes from %s; import the two separately, "
                         "each with its own --title, or use ggap publish",
                         itemizer->content, owner);
    json_object_set_new_nocheck(owners, itemizer->content,
                                json_string_nocheck(itemizer->presentation->source));
    return true;
}

static bool add_stream(struct itemizer *itemizer, const struct stream *stream)
{
    json_t *content = presentation_describe(itemizer->presentation, stream);
    itemizer->content = json_string_value(json_object_get(content, "id"));
    itemizer->repeated_ids = 0;
    itemizer->ids = json_object();
    bool added = register_content(itemizer) &&
                 builder_add_content(itemizer->import->builder, json_incref(content),
                                     stream->segments[0].place, itemizer->error);
    for (size_t i = 0; added && i < stream->segment_count; i++)
        added = add_item(itemizer, &stream->segments[i]);
    json_decref(itemizer->ids);
    json_decref(content);
    return added;
}

bool items_add(struct import *import, struct presentation *presentation, struct error *error)
{
    struct itemizer itemizer = {.import = import, .presentation = presentation, .error = error};
    bool added = true;
    for (size_t i = 0; added && i < presentation->stream_count; i++)
        added = add_stream(&itemizer, &presentation->streams[i]);
    return added;
}
