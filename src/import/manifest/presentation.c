/* Holds a title's streams and their segments, and describes them in JSON. */
#include "import/manifest/presentation.h"

#include "base/memory.h"
#include "import/manifest/reference.h"

struct presentation *presentation_create(const char *title, const char *source)
{
    struct presentation *presentation = memory_allocate(1, sizeof *presentation);
    presentation->title = arena_copy_text(&presentation->arena, title);
    presentation->source = source;
    presentation->manifest_count = 1;
    return presentation;
}

void presentation_free(struct presentation *presentation)
{
    for (struct presentation *next; presentation; presentation = next) {
        next = presentation->merged;
        for (size_t i = 0; i < presentation->stream_count; i++) {
            free(presentation->streams[i].needs);
            free(presentation->streams[i].segments);
        }
        free(presentation->streams);
        arena_free(&presentation->arena);
        free(presentation);
    }
}

struct stream *presentation_add_stream(struct presentation *presentation, const char *name)
{
    presentation->streams = memory_reserve(presentation->streams, &presentation->reserved_streams,
                                           presentation->stream_count + 1, sizeof(struct stream));
    struct stream *stream = &presentation->streams[presentation->stream_count++];
    *stream = (struct stream){.name = arena_copy_text(&presentation->arena, name)};
    return stream;
}

void presentation_add_segment(struct stream *stream, struct media_segment segment)
{
    stream->segments = memory_reserve(stream->segments, &stream->reserved_segments,
                                      stream->segment_count + 1, sizeof segment);
    stream->segments[stream->segment_count++] = segment;
}

void presentation_add_need(struct presentation *presentation, size_t stream, size_t needed)
{
    struct stream *needy = &presentation->streams[stream];
    bool known = needed == stream;
    for (size_t i = 0; i < needy->need_count; i++)
        known |= needy->needs[i] == needed;
    if (known)
        return;
    needy->needs =
        memory_reserve(needy->needs, &needy->reserved_needs, needy->need_count + 1, sizeof needed);
    needy->needs[needy->need_count++] = needed;
}

static json_t *make_id(const struct presentation *presentation, const struct stream *stream)
{
    return json_sprintf("%s/%s", presentation->title, stream->name);
}

json_t *presentation_describe(const struct presentation *presentation, const struct stream *stream)
{
    json_t *content = json_pack("{s:o, s:s, s:f}", "id", make_id(presentation, stream), "title",
                                presentation->title, "share", stream->share);
    if (!stream->need_count)
        return content;
    json_t *needs = json_array();
    for (size_t i = 0; i < stream->need_count; i++)
        json_array_append_new(needs,
                              make_id(presentation, &presentation->streams[stream->needs[i]]));
    json_object_set_new(content, "needs", needs);
    return content;
}

void presentation_locate(const struct media_segment *segment, json_t *object)
{
    char *url = reference_publish(segment->file->url);
    json_object_set_new(object, "url", json_string(url));
    free(url);
    if (segment->ranged)
        json_object_set_new(object, "range",
                            json_pack("[I, I]", (json_int_t)segment->first,
                                      (json_int_t)(segment->first + segment->size - 1)));
}
