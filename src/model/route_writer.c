/* Files and nodes come before the holders that refer to them, so that a reader can stream. */
#include "model/route_writer.h"

#include "json/write.h"

void route_writer_start(struct route_writer *writer, const char *node, const char *tag,
                        const char *base, bool untrusted_serve_viewers)
{
    struct buffer *out = writer->out;
    json_write_raw(out, "{\"node\":");
    json_write_text(out, node);
    json_write_if_given(out, "tag", tag);
    json_write_if_given(out, "base", base);
    json_write_key(out, "untrusted_serve_viewers");
    json_write_raw(out, untrusted_serve_viewers ? "true" : "false");
    json_write_raw(out, "\"contents\":[");
    json_write_raw(&writer->nodes, "\"nodes\":[");
    json_write_raw(&writer->holders, "\"holders\":[");
}

static void name_node(struct route_writer *writer, const struct route_holding *holding)
{
    struct buffer *out = &writer->nodes;
    uint32_t count = writer->named.count;
    if (lookup_add(&writer->named, holding->peer->id) != count)
        return;
    json_write_raw(out, "\n{\"id\":");
    json_write_text(out, holding->peer->id);
    json_write_key(out, "serve_url");
    json_write_text(out, holding->peer->serve_url);
    json_write_key(out, "reach");
    json_write_number(out, holding->reach);
    json_write_raw(out, holding->peer->trusted ? "\"trusted\":true}" : "\"trusted\":false}");
}

static void write_items(const char *key, const struct route_items *items, struct buffer *out)
{
    if (!items)
        return;
    json_write_key(out, key);
    route_items_write(items, out);
}

void route_writer_add(struct route_writer *writer, const char *content,
                      const struct route_holding *holdings, size_t count)
{
    struct buffer *out = &writer->holders;
    json_write_raw(out, "\n{\"content\":");
    json_write_text(out, content);
    json_write_raw(out, "\"nodes\":[");
    for (size_t i = 0; i < count; i++) {
        name_node(writer, &holdings[i]);
        json_write_raw(out, "{\"node\":");
        json_write_text(out, holdings[i].peer->id);
        write_items("holds", holdings[i].held, out);
        write_items("planned", holdings[i].planned, out);
        buffer_add_char(out, '}');
    }
    buffer_add_text(out, "]}");
}

void route_writer_finish(struct route_writer *writer)
{
    buffer_add_text(writer->out, "],\n");
    buffer_add(writer->out, writer->nodes.data, writer->nodes.length);
    buffer_add_text(writer->out, "],\n");
    buffer_add(writer->out, writer->holders.data, writer->holders.length);
    buffer_add_text(writer->out, "]}\n");
    buffer_free(&writer->nodes);
    buffer_free(&writer->holders);
    lookup_free(&writer->named);
}

void route_writer_save(const struct route_table *table, const char *node, const char *tag,
                       struct buffer *out)
{
    struct route_writer writer = {.out = out};
    route_writer_start(&writer, node, tag, NULL, table->untrusted_serve_viewers);
    for (struct tree_cursor at = tree_first(&table->entries); at.key; tree_next(&at)) {
        const struct route_entry *entry = at.value;
        route_definition_write(entry->definition, out);
        route_writer_add(&writer, at.key, entry->holdings, entry->count);
    }
    route_writer_finish(&writer);
}
