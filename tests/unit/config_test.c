#include "daemon/config_options.h"

#include "base/text.h"
#include "base/yaml_tree.h"
#include "support/capture.h"
#include "support/scratch.h"

#ifndef SOURCE_DIRECTORY
#define SOURCE_DIRECTORY "."
#endif
#define EXAMPLE SOURCE_DIRECTORY "/conf/ggapd.yaml"
#define WORDS(...) ((char *[]){"ggapd", __VA_ARGS__, NULL})

struct loaded {
    struct config config;
    enum config_outcome outcome;
    struct capture output, errors;
};

/* Lasts until the next load. */
static const struct loaded *load(char **words)
{
    static struct loaded loaded;
    int count = 0;
    while (words[count])
        count++;
    config_clear(&loaded.config);
    capture_start(&loaded.output, stdout);
    capture_start(&loaded.errors, stderr);
    loaded.outcome = config_load(&loaded.config, count, words);
    capture_end(&loaded.errors);
    capture_end(&loaded.output);
    return &loaded;
}

static char *write_bytes(const char *directory, const char *bytes, size_t size)
{
    static char path[4096];
    snprintf(path, sizeof path, "%s/test.yaml", directory);
    FILE *file = fopen(path, "wb");
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
    return path;
}

static char *write_text(const char *directory, const char *text)
{
    return write_bytes(directory, text, strlen(text));
}

static void assert_refused(char **words, const char *message)
{
    const struct loaded *loaded = load(words);
    assert_contains(loaded->errors.text, message);
    assert_int_equal(loaded->outcome, CONFIG_INVALID);
}

static void no_file_is_needed(void **state)
{
    const struct loaded *loaded = load((char *[]){"ggapd", NULL});
    assert_int_equal(loaded->outcome, CONFIG_RUN);
    assert_string_equal(loaded->config.listen, "127.0.0.1:8470");
    assert_int_equal(loaded->config.body_limit, 64 << 20);
    assert_int_equal(loaded->config.push.allow.count, 2);
    assert_true(unit_close(loaded->config.solver.gap, solver_default_settings().gap));
    assert_int_equal(load(WORDS("-c", write_text(*state, "# none\n")))->outcome, CONFIG_RUN);
    assert_int_equal(load(WORDS("-c", write_text(*state, "push:\n")))->outcome, CONFIG_RUN);
}

static void flags_override_the_file(void **state)
{
    char *path = write_text(*state, "listen: \"[::1]:0\"\nstate: a\nlog_level: debug\n"
                                    "placement: {settle: 5ms, threads: '3', time_limit: 1}\n"
                                    "push:\n  allow:\n  - 192.0.2.0/24\nlimits: {body: 4 kb}\n");
    const struct config *config = &load(WORDS("--state", "b", "--config", path))->config;
    assert_string_equal(config->listen, "[::1]:0");
    assert_string_equal(config->state, "b");
    assert_int_equal(config->log_level, LOG_LEVEL_DEBUG);
    assert_true(unit_close(config->settle, 0.005) && unit_close(config->solver.time_limit, 1));
    assert_int_equal(config->solver.threads, 3);
    assert_int_equal(config->body_limit, 4000);
    assert_int_equal(config->push.allow.count, 1);
    config = &load(WORDS("-c", path, "--push-allow=::1, ::2", "--push-allow", "::3"))->config;
    assert_int_equal(config->push.allow.count, 3);
    config = &load(WORDS("-c", write_text(*state, "push: {allow: []}")))->config;
    assert_int_equal(config->push.allow.count, 0);
}

static void files_from_windows_are_read(void **state)
{
    char *path = write_text(*state, "\xef\xbb\xbfstate: a\r\nlog_level: info\r\n");
    assert_string_equal(load(WORDS("-c", path))->config.state, "a");
    static const char wide[] = "\xff\xfes\0t\0a\0t\0e\0:\0 \0b\0";
    path = write_bytes(*state, wide, sizeof wide - 1);
    assert_string_equal(load(WORDS("-c", path))->config.state, "b");
    path = write_bytes(*state, wide + 2, sizeof wide - 3);
    assert_string_equal(load(WORDS("-c", path))->config.state, "b");
}

static void errors_name_the_line_and_the_cause(void **state)
{
    static const char *const cases[][2] = {
        {"\nlisen: a", "test.yaml:2: unknown key \"lisen\"; allowed here: listen, state"},
        {"push:\n  timout: 1s", ":2: unknown key \"push.timout\"; allowed here: allow, timeout"},
        {"push.timeout: 1s", ":1: unknown key"},
        {"state: a\n\nstate: b", ":3: repeated key \"state\", first given on line 1"},
        {"state: &x a\nlisten: *x", ":1: anchors"},
        {"state: a\nlisten: *a", ":2: aliases"},
        {"push:\n  allow: &a [*a]", ":2: aliases"},
        {"\nstate: \u201c/var/lib\u201d", ":2: the quotes would be part of the text"},
        {"push:\n\u00a0 timeout: 1s", ":2: a no-break space"},
        {"state: \"C:\\ggapd\"", "backslash in single quotes"},
        {"state: a\nlog_level:info\n\n# x\nlisten: b", ":2: not valid YAML"},
        {"\n\nstate: caf\xe9", ":3: not valid YAML: the text is not UTF-8, perhaps Windows-1252"},
        {"limits:\n  body: 64M", ":2: limits.body: \"64M\" has an ambiguous unit"},
        {"placement:\n  gap: 0,5", ":2: placement.gap: \"0,5\" has a comma"},
        {"state: !env a", ":1: tags"},
        {"state: a\n---\nstate: b", ":2: a second document"},
        {"state: \"a\\0b\"", ":1: text must not contain a NUL"},
        {"state: [[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]", ":1: nested too deeply"},
        {"[a]: b", ":1: a key must be plain text"},
        {"\n\nstate: caf\xe9 x", ":3: not valid YAML"},
        {"listen: [::1]:80", "IPv6 address in quotes"},
        {"push:\n\ttimeout: 1s", "not tabs"},
        {"- a", ":1: the file must hold"},
        {"push: 3", ":1: push must hold"},
        {"state:", ":1: state has no value"},
        {"state: [a]", ":1: state takes a plain value"},
        {"listen: 8470", ":1: listen: \"8470\" must be HOST:PORT"},
        {"placement:\n  gap: 2", ":2: placement.gap: \"2\" must be from 0 to 1"},
        {"placement: {threads: 1.5}", "whole number"},
        {"placement: {algorithm: best}", "one of: auto"},
        {"push:\n  allow:\n  - '::1'\n  - nodes", ":4: push.allow: \"nodes\" must be an IP"},
        {"push: {retry_min: 2s, retry_max: 1s}", "must not exceed"},
        {"limits: {body: 64M}", "ambiguous"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_refused(WORDS("--check-config", "-c", write_text(*state, cases[i][0])), cases[i][1]);
}

static void bad_command_lines_are_refused(void **state)
{
    assert_refused(WORDS("--state", "a", "--nope"), "unknown option --nope");
    assert_refused(WORDS("-xh"), "unknown option -xh");
    assert_refused(WORDS("--listen"), "--listen needs a value");
    assert_refused(WORDS("ggapd.yaml"), "unexpected argument");
    assert_refused(WORDS("--time-limit", "0"), "--time-limit: \"0\" must be from 1ms to 1d");
    assert_refused(WORDS("--state", ""), "directory");
    assert_refused(WORDS("-c", *state), "Is a directory");
    assert_refused(WORDS("-c", "a", "-c", "b"), "twice");
}

static void questions_are_answered_without_running(void **state)
{
    (void)state;
    assert_contains(load(WORDS("--version"))->output.text, "ggapd ");
    assert_int_equal(load(WORDS("--check-config", "-c", (EXAMPLE)))->outcome, CONFIG_DONE);
    const struct loaded *loaded = load(WORDS("--help"));
    assert_int_equal(loaded->outcome, CONFIG_DONE);
    for (size_t i = 0; i < config_option_count; i++)
        assert_contains(loaded->output.text, config_options[i].flag);
}

/* Adds a line "key=value" for each option under `map`. */
static void flatten(const struct yaml_tree *map, struct buffer *lines)
{
    for (const struct yaml_tree *member = map->children; member < map->children + map->count;
         member++) {
        if (member->kind == YAML_TREE_MAP) {
            flatten(member, lines);
            continue;
        }
        buffer_add_format(lines, "\n%s%s%s=%s", map->key ? map->key : "", map->key ? "." : "",
                          member->key, member->text ? member->text : "");
        for (size_t i = 0; i < member->count; i++)
            buffer_add_format(lines, "%s%s", i ? "," : "", member->children[i].text);
        buffer_add_char(lines, '\n');
    }
}

static void the_example_and_the_manual_follow_the_table(void **state)
{
    (void)state;
    struct yaml_tree tree;
    struct buffer example = {0};
    struct buffer manual = {0};
    struct error error = {0};
    assert_null(yaml_tree_read(&tree, EXAMPLE));
    flatten(&tree, &example);
    assert_true(text_read_file(SOURCE_DIRECTORY "/docs/configuration.md", &manual, &error));
    for (size_t i = 0; i < config_option_count; i++) {
        const struct config_option *option = &config_options[i];
        struct buffer expected = {0};
        buffer_add_format(&expected, "\n%s=%s\n", option->key, option->default_value);
        assert_contains(example.data, expected.data);
        buffer_clear(&expected);
        buffer_add_format(&expected, "| `%s` | `--%s` | `%s` |", option->key, option->flag,
                          option->default_value);
        if (option->least)
            buffer_add_format(&expected, " %s to %s |", option->least, option->most);
        assert_contains(manual.data, expected.data);
        buffer_free(&expected);
    }
    buffer_free(&manual);
    buffer_free(&example);
    yaml_tree_clear(&tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_file_is_needed),
        cmocka_unit_test(flags_override_the_file),
        cmocka_unit_test(files_from_windows_are_read),
        cmocka_unit_test(errors_name_the_line_and_the_cause),
        cmocka_unit_test(bad_command_lines_are_refused),
        cmocka_unit_test(questions_are_answered_without_running),
        cmocka_unit_test(the_example_and_the_manual_follow_the_table),
    };
    return cmocka_run_group_tests(tests, scratch_create, scratch_remove);
}
