/*
 * A step of the build: `merge ANCHORS FILE...` prints YAML files as one JSON document. It follows
 * aliases and `<<`, and leaves out keys that start with a dot. An alias cannot reach another file,
 * so each is read after the text of ANCHORS.
 */
#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <yaml.h>

static json_t *convert(yaml_document_t *document, const yaml_node_t *node);

/* What has no quotes and reads as JSON is that value; all else is text. */
static json_t *convert_scalar(const yaml_node_t *node)
{
    const char *text = (const char *)node->data.scalar.value;
    bool is_plain = node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    json_t *value = is_plain ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
    return value ? value : json_string(text);
}

static json_t *convert_sequence(yaml_document_t *document, const yaml_node_t *node)
{
    json_t *array = json_array();
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         item < node->data.sequence.items.top; item++)
        json_array_append_new(array, convert(document, yaml_document_get_node(document, *item)));
    return array;
}

static json_t *convert_mapping(yaml_document_t *document, const yaml_node_t *node)
{
    json_t *object = json_object();
    for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
         pair < node->data.mapping.pairs.top; pair++) {
        const yaml_node_t *key_node = yaml_document_get_node(document, pair->key);
        const char *key = (const char *)key_node->data.scalar.value;
        json_t *value = convert(document, yaml_document_get_node(document, pair->value));
        if (strcmp(key, "<<") == 0)
            json_object_update_missing(object, value);
        else if (key[0] != '.')
            json_object_set(object, key, value);
        json_decref(value);
    }
    return object;
}

static json_t *convert(yaml_document_t *document, const yaml_node_t *node)
{
    if (node->type == YAML_MAPPING_NODE)
        return convert_mapping(document, node);
    return node->type == YAML_SEQUENCE_NODE ? convert_sequence(document, node)
                                            : convert_scalar(node);
}

/* Adds a file's bytes to `text`. Returns the number of its lines, or -1 after printing why not. */
static long append_file(FILE *text, const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file) {
        perror(path);
        return -1;
    }
    long lines = 0;
    for (int byte; (byte = getc(file)) != EOF; lines += byte == '\n')
        putc(byte, text);
    fclose(file);
    return lines;
}

/* The text of the file at `path` starts after `skipped` lines of `text`. */
static bool merge_text(json_t *whole, FILE *text, const char *path, long skipped)
{
    yaml_parser_t parser;
    yaml_document_t document;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_file(&parser, text);
    bool loaded = yaml_parser_load(&parser, &document);
    if (loaded) {
        const yaml_node_t *root = yaml_document_get_root_node(&document);
        json_t *part = root ? convert(&document, root) : json_object();
        json_object_update_recursive(whole, part);
        json_decref(part);
        yaml_document_delete(&document);
    } else {
        long line = (long)parser.problem_mark.line + 1 - skipped;
        fprintf(stderr, "%s:%ld: %s\n", path, line, parser.problem);
    }
    yaml_parser_delete(&parser);
    return loaded;
}

/* `anchors` may be NULL. */
static bool merge_file(json_t *whole, const char *anchors, const char *path)
{
    FILE *text = tmpfile();
    if (!text) {
        perror("tmpfile");
        return false;
    }
    long skipped = anchors ? append_file(text, anchors) : 0;
    bool good = skipped >= 0 && append_file(text, path) >= 0 && fseek(text, 0, SEEK_SET) == 0 &&
                merge_text(whole, text, path, skipped);
    fclose(text);
    return good;
}

int main(int count, char **arguments)
{
    json_t *whole = json_object();
    bool good = true;
    for (int i = 1; good && i < count; i++)
        good = merge_file(whole, i > 1 ? arguments[1] : NULL, arguments[i]);
    good = good && json_dumpf(whole, stdout, JSON_INDENT(1) | JSON_REAL_PRECISION(15)) == 0 &&
           putchar('\n') != EOF && fflush(stdout) == 0;
    json_decref(whole);
    return good ? 0 : 1;
}
