/*
 * Reads a YAML file into a tree. It uses libyaml's events, because its document interface follows
 * aliases, even round a cycle.
 */
#include "base/yaml_tree.h"

#include <stdbool.h>
#include <string.h>
#include <yaml.h>

#include "base/decode.h"
#include "base/memory.h"

#define SIZE_LIMIT ((size_t)4 << 20)
#define DEPTH_LIMIT 16
#define KEY_LIMIT 1000

#define QUOTE_ADDRESS "; put an IPv6 address in quotes"
#define CURLY_QUOTES "; replace typographic quotes with straight ones (\")"

struct reader {
    const char *path;
    struct text text;
    yaml_parser_t parser;
    yaml_event_t event;
    char *error;
};

static size_t event_line(const struct reader *reader)
{
    return reader->event.start_mark.line + 1;
}

static bool fail(struct reader *reader, const char *cause)
{
    reader->error = memory_format("%s:%zu: %s", reader->path, event_line(reader), cause);
    return false;
}

static struct text find_line(struct text text, size_t line)
{
    const char *start = text.data;
    const char *end = start + text.length;
    for (; start < end && line > 1; start++)
        line -= *start == '\n';
    const char *stop = memchr(start, '\n', (size_t)(end - start));
    return (struct text){start, (size_t)((stop ? stop : end) - start)};
}

static const char *suggest(struct text line)
{
    static const char *const signs[][2] = {
        {"\t", "; indent with spaces, not tabs"},
        {"\u00a0", "; replace the no-break space with a plain one"},
        {"[:", QUOTE_ADDRESS},
        {"]:", QUOTE_ADDRESS},
        {"::", QUOTE_ADDRESS},
        {"\u201d", CURLY_QUOTES},
        {"\\", "; put text with a backslash in single quotes"},
        {"```", "; remove the Markdown fence"},
        {"// ", "; start a comment with #"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(signs); i++)
        if (memmem(line.data, line.length, signs[i][0], strlen(signs[i][0])))
            return signs[i][1];
    return "";
}

static bool fail_parsing(struct reader *reader)
{
    const yaml_parser_t *parser = &reader->parser;
    size_t line = parser->problem_mark.line + 1;
    const char *advice = "; save the file as UTF-8";
    if (parser->error == YAML_READER_ERROR) {
        /* An encoding error comes with an offset and no line. */
        for (size_t i = 0; i < parser->problem_offset && i < reader->text.length; i++)
            line += reader->text.data[i] == '\n';
    } else {
        /* A key without its colon shows only on a later line. */
        if (parser->context && strstr(parser->context, "simple key"))
            line = parser->context_mark.line + 1;
        advice = suggest(find_line(reader->text, line));
    }
    reader->error = memory_format("%s:%zu: not valid YAML: %s%s", reader->path, line,
                                  parser->problem ? parser->problem : "out of memory", advice);
    return false;
}

static bool advance(struct reader *reader)
{
    yaml_event_delete(&reader->event);
    if (!yaml_parser_parse(&reader->parser, &reader->event))
        return fail_parsing(reader);
    if (reader->event.type == YAML_ALIAS_EVENT)
        return fail(reader, "aliases are not supported: write the value out, or quote a leading *");
    return true;
}

/* YAML takes these as part of an unquoted value, which is never what the writer meant. */
static const char *find_pasted_start(const char *value)
{
    static const char *const quotes[] = {"\u201c", "\u201d", "\u201e", "\u2018", "\u2019"};
    for (size_t i = 0; i < ARRAY_LENGTH(quotes); i++)
        if (strncmp(value, quotes[i], strlen(quotes[i])) == 0)
            return "the quotes would be part of the text" CURLY_QUOTES;
    if (strncmp(value, "\u00a0", 2) == 0 || strstr(value, ":\u00a0"))
        return "a no-break space would be part of the text; replace it with a plain space";
    return NULL;
}

static bool read_text(struct reader *reader, char **text)
{
    const char *value = (const char *)reader->event.data.scalar.value;
    if (reader->event.data.scalar.tag)
        return fail(reader, "tags are not supported: quote a value that starts with !");
    if (reader->event.data.scalar.anchor)
        return fail(reader, "anchors are not supported: quote a value that starts with &");
    bool plain = reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    const char *pasted = plain ? find_pasted_start(value) : NULL;
    if (pasted)
        return fail(reader, pasted);
    if (strlen(value) != reader->event.data.scalar.length)
        return fail(reader, "text must not contain a NUL character");
    *text = memory_copy_text(value);
    return true;
}

static bool read_scalar(struct reader *reader, struct yaml_tree *tree)
{
    static const char *const nulls[] = {"", "~", "null", "Null", "NULL"};
    if (!read_text(reader, &tree->text))
        return false;
    tree->kind = YAML_TREE_TEXT;
    if (reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE)
        for (size_t i = 0; i < ARRAY_LENGTH(nulls); i++)
            if (strcmp(tree->text, nulls[i]) == 0)
                tree->kind = YAML_TREE_NULL;
    return true;
}

/* Reads the key of the map's last member. */
static bool read_key(struct reader *reader, struct yaml_tree *map)
{
    struct yaml_tree *member = &map->children[map->count - 1];
    if (reader->event.type != YAML_SCALAR_EVENT)
        return fail(reader, "a key must be plain text");
    if (map->count > KEY_LIMIT)
        return fail(reader, "too many keys in one map");
    if (!read_text(reader, &member->key))
        return false;
    for (const struct yaml_tree *other = map->children; other < member; other++) {
        if (strcmp(other->key, member->key) != 0)
            continue;
        reader->error = memory_format("%s:%zu: repeated key \"%s\", first given on line %zu",
                                      reader->path, member->line, member->key, other->line);
        return false;
    }
    return advance(reader);
}

/* Reads the value that starts at the current event. */
static bool read_value(struct reader *reader, struct yaml_tree *tree, int depth)
{
    if (reader->event.type == YAML_SCALAR_EVENT)
        return read_scalar(reader, tree);
    if (depth == DEPTH_LIMIT)
        return fail(reader, "nested too deeply");
    bool is_map = reader->event.type == YAML_MAPPING_START_EVENT;
    tree->kind = is_map ? YAML_TREE_MAP : YAML_TREE_LIST;
    size_t capacity = 0;
    while (advance(reader)) {
        if (reader->event.type == (is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT))
            return true;
        tree->children = memory_reserve(tree->children, &capacity, tree->count + 1, sizeof *tree);
        struct yaml_tree *child = &tree->children[tree->count++];
        *child = (struct yaml_tree){.line = event_line(reader)};
        if ((is_map && !read_key(reader, tree)) || !read_value(reader, child, depth + 1))
            return false;
    }
    return false;
}

static void read_stream(struct reader *reader, struct yaml_tree *tree)
{
    bool has_document = false;
    while (advance(reader) && reader->event.type != YAML_STREAM_END_EVENT) {
        if (reader->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        if (has_document) {
            fail(reader, "a second document starts here, and the file must hold only one");
            return;
        }
        has_document = true;
        if (!advance(reader))
            return;
        tree->line = event_line(reader);
        if (!read_value(reader, tree, 0))
            return;
    }
}

static char *describe_unreadable(const char *path, const struct error *error)
{
    if (error->kind == ERROR_TOO_LARGE)
        return memory_format("cannot read %s: it is larger than 4 MiB", path);
    if (strncmp(error->detail, "line ", 5) != 0) {
        const char *cause = error->kind == ERROR_SYSTEM ? strstr(error->detail, ": ") : NULL;
        return memory_format("cannot read %s: %s", path, cause ? cause + 2 : error->detail);
    }
    char *cause = NULL;
    unsigned long line = strtoul(error->detail + 5, &cause, 10);
    return memory_format("%s:%lu: not valid YAML%s", path, line, cause);
}

char *yaml_tree_read(struct yaml_tree *tree, const char *path)
{
    *tree = (struct yaml_tree){.line = 1};
    struct reader reader = {.path = path};
    struct buffer file;
    struct error error;
    /* Not standard input, which a reload could not read again. */
    if (decode_file(strcmp(path, "-") == 0 ? "./-" : path, SIZE_LIMIT, DECODE_UTF8, &file,
                    &error)) {
        reader.text = (struct text){file.data, file.length};
        yaml_parser_initialize(&reader.parser);
        yaml_parser_set_input_string(&reader.parser, (unsigned char *)file.data, file.length);
        read_stream(&reader, tree);
        yaml_event_delete(&reader.event);
        yaml_parser_delete(&reader.parser);
    } else {
        reader.error = describe_unreadable(path, &error);
    }
    buffer_free(&file);
    return reader.error;
}

void yaml_tree_clear(struct yaml_tree *tree)
{
    for (size_t i = 0; i < tree->count; i++)
        yaml_tree_clear(&tree->children[i]);
    free(tree->children);
    free(tree->key);
    free(tree->text);
    *tree = (struct yaml_tree){0};
}
