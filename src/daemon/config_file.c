/* Applies the keys of the YAML file to the options, and refuses unknown ones. */
#include "daemon/config_file.h"

#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/yaml_tree.h"
#include "daemon/config_options.h"

/* What follows `section` ("" or "name.") in the option's key, or NULL if it is elsewhere. */
static const char *name_within(const struct config_option *option, const char *section)
{
    size_t length = strlen(section);
    return strncmp(option->key, section, length) == 0 ? option->key + length : NULL;
}

/* The option called `name`, or the first option of the section called so. */
static const struct config_option *find_option(const char *section, const char *name)
{
    for (size_t i = 0; i < config_option_count; i++) {
        const char *rest = name_within(&config_options[i], section);
        if (rest && strcspn(rest, ".") == strlen(name) && strncmp(rest, name, strlen(name)) == 0)
            return &config_options[i];
    }
    return NULL;
}

static char *refuse_key(const char *path, const char *section, const struct yaml_tree *member)
{
    struct buffer message = {0};
    buffer_add_format(&message, "%s:%zu: unknown key \"%s%s\"; allowed here:", path, member->line,
                      section, member->key);
    const char *previous = NULL;
    for (size_t i = 0; i < config_option_count; i++) {
        const char *rest = name_within(&config_options[i], section);
        if (!rest)
            continue;
        size_t length = strcspn(rest, ".");
        if (previous && strncmp(previous, rest, length + 1) == 0)
            continue;
        buffer_add_format(&message, "%s %.*s", previous ? "," : "", (int)length, rest);
        previous = rest;
    }
    return buffer_take(&message);
}

static char *apply_text(struct config *config, const char *path, const struct config_option *option,
                        const struct yaml_tree *value)
{
    if (value->kind == YAML_TREE_NULL)
        return memory_format("%s:%zu: %s has no value; leave the key out for the default, %s", path,
                             value->line, option->key, option->default_value);
    if (value->kind != YAML_TREE_TEXT)
        return memory_format("%s:%zu: %s takes a plain value here, not a %s", path, value->line,
                             option->key, value->kind == YAML_TREE_MAP ? "map" : "list");
    char *fault = config_option_apply(option, config, value->text);
    char *error =
        fault ? memory_format("%s:%zu: %s: %s", path, value->line, option->key, fault) : NULL;
    free(fault);
    return error;
}

static char *apply_value(struct config *config, const char *path,
                         const struct config_option *option, const struct yaml_tree *value)
{
    config_option_clear(option, config);
    if (!option->type->is_list || value->kind != YAML_TREE_LIST)
        return apply_text(config, path, option, value);
    char *error = NULL;
    for (size_t i = 0; i < value->count && !error; i++)
        error = apply_text(config, path, option, &value->children[i]);
    return error;
}

static char *apply_section(struct config *config, const char *path, const char *section,
                           const struct yaml_tree *map)
{
    if (map->kind != YAML_TREE_MAP && map->kind != YAML_TREE_NULL)
        return memory_format("%s:%zu: %s must hold \"key: value\" lines", path, map->line,
                             map->key ? map->key : "the file");
    char *error = NULL;
    for (size_t i = 0; i < map->count && !error; i++) {
        const struct yaml_tree *member = &map->children[i];
        const struct config_option *option = find_option(section, member->key);
        if (!option)
            return refuse_key(path, section, member);
        char *inner = memory_format("%s%s.", section, member->key);
        error = name_within(option, inner) ? apply_section(config, path, inner, member)
                                           : apply_value(config, path, option, member);
        free(inner);
    }
    return error;
}

char *config_file_apply(struct config *config, const char *path)
{
    struct yaml_tree tree;
    char *error = yaml_tree_read(&tree, path);
    if (!error)
        error = apply_section(config, path, "", &tree);
    yaml_tree_clear(&tree);
    return error;
}
