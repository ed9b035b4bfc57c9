/* Parses a half-typed command line, and prints the commands, options or ids that fit. */
#include "cli/complete.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/screen.h"

#define LOOKUP_TIMEOUT 5.0 /* seconds that a key press may hang */
#define SPECIAL_IN_SHELL " !\"#$&'()*;<>?[\\]^`{|}~"

struct completion {
    char **words; /* as the program would get them; the last is being typed */
    size_t count, reserved;
    char quote; /* that is still open, or 0 */
    const char *tail;

    const char *prefix; /* what has been typed of the thing to complete */
    const struct command *command;
    const struct command_option *option; /* whose value it is, or NULL */
    int operands;                        /* before it */
    bool options_ended, asks_for_help;
    struct remote_settings remote;
    bool is_remote_wrong;
};

static void end_word(struct completion *line, struct buffer *word)
{
    line->words = memory_reserve(line->words, &line->reserved, line->count + 1, sizeof(char *));
    line->words[line->count++] = buffer_take(word);
}

/* Undoes quoting, and expands nothing. */
static void split_words(struct completion *line, const char *text)
{
    struct buffer word = {0};
    for (; *text; text++) {
        bool escapes =
            *text == '\\' && line->quote != '\'' && (!line->quote || strchr("\"\\$`", text[1]));
        if (escapes) {
            if (text[1])
                buffer_add_char(&word, *++text);
        } else if (line->quote ? *text == line->quote : *text == '\'' || *text == '"') {
            line->quote = (char)(line->quote ? 0 : *text);
        } else if (line->quote || !strchr(" \t\n", *text)) {
            buffer_add_char(&word, *text);
        } else if (word.length) {
            end_word(line, &word);
        }
    }
    end_word(line, &word);
}

static void offer(const struct completion *line, const char *candidate)
{
    size_t typed = strlen(line->prefix);
    char *clean = memory_copy_text(candidate);
    screen_clean(clean);
    bool fits = strcmp(clean, candidate) == 0 && strncmp(candidate, line->prefix, typed) == 0;
    free(clean);
    if (!fits)
        return;
    fputs(line->tail, stdout);
    /* Bash closes an open quote itself, unless the candidate ends with that mark. */
    for (const char *at = candidate + typed; *at; at++) {
        if (!line->quote && strchr(SPECIAL_IN_SHELL, *at))
            printf("\\%c", *at);
        else if (line->quote && strchr(line->quote == '"' ? "\"\\$`!" : "'", *at))
            printf("%c\\%c%c%.*s", line->quote, *at, line->quote, !at[1], &line->quote);
        else
            putchar(*at);
    }
    putchar('\n');
}

/* Applies the options that choose a daemon, so that ids come from the one that will be called. */
static void take_value(struct completion *line, const char *value)
{
    static const struct command_option remote_options[] = {REMOTE_OPTIONS};
    const char *home = getenv("HOME");
    for (size_t i = 0; i < ARRAY_LENGTH(remote_options); i++) {
        if (line->option->set != remote_options[i].set)
            continue;
        if (home && strncmp(value, "~/", 2) == 0) {
            /* The settings borrow it, so it is freed with the words. */
            struct buffer path = {0};
            buffer_add_format(&path, "%s%s", home, value + 1);
            end_word(line, &path);
            value = line->words[line->count - 1];
        }
        line->is_remote_wrong |= line->option->set(&line->remote, value) != NULL;
    }
    line->option = NULL;
}

static void take_word(struct completion *line, const char *word)
{
    if (line->option) {
        take_value(line, word);
    } else if (!line->options_ended && strcmp(word, "--") == 0) {
        line->options_ended = true;
    } else if (!line->options_ended && word[0] == '-' && word[1]) {
        line->option = commands_find_valued_option(line->command, word);
        if (line->option && strchr(word, '='))
            take_value(line, strchr(word, '=') + 1);
    } else if (line->command) {
        line->operands++;
    } else if (strcmp(word, "help") == 0) {
        line->asks_for_help = true;
    } else {
        line->command = commands_find(word);
    }
}

/* Offers ids from the daemon. It prints no error, as the user is in the middle of a line. */
static void offer_ids(struct completion *line, const char *first, const char *list, const char *key)
{
    struct client client = {.settings = line->remote};
    if (line->is_remote_wrong ||
        (!client.settings.servers[0] && remote_default_server(&client.settings)) ||
        remote_settings_check(&client.settings))
        return;
    client.remote = remote_create(&client.settings, NULL);
    char *path = memory_copy_text(first);
    while (path[0] == '/') {
        struct remote_request request = {.method = "GET", .path = path, .timeout = LOOKUP_TIMEOUT};
        json_t *page = client_call(&client, &request).json;
        for (size_t i = 0; i < document_length(page, list); i++)
            if (json_object_get(document_at(page, list, i), key))
                offer(line, document_text(document_at(page, list, i), key));
        free(path);
        path = memory_copy_text(document_text(page, "next"));
        json_decref(page);
    }
    free(path);
    remote_free(client.remote);
}

static void offer_contents(struct completion *line)
{
    struct buffer path = {0};
    buffer_add_text(&path, "/v1/search?limit=1000");
    client_add_parameter(&path, "q", line->prefix[0] ? line->prefix : NULL);
    offer_ids(line, path.data, "contents", "id");
    offer_ids(line, path.data, "contents", "title");
    buffer_free(&path);
}

/* Offers those words of the option's help note that the option accepts as a value. */
static void offer_choices(const struct completion *line)
{
    const struct command *command = line->command;
    if (!command || !line->option || !line->option->describe)
        return;
    void *settings = memory_allocate(1, command->settings_size);
    if (command->set_defaults)
        command->set_defaults(settings);
    struct buffer note = {0};
    line->option->describe(settings, &note);
    for (char *rest = note.data, *word = NULL; (word = strsep(&rest, " ,;:"));)
        if (word[0] && !line->option->set(settings, word))
            offer(line, word);
    buffer_free(&note);
    free(settings);
}

/* `kind` is the value's name in the help. False if it is a path. */
static bool offer_values(struct completion *line, const char *kind)
{
    bool calls_daemon = line->command && commands_find_valued_option(line->command, "--server");
    if (calls_daemon && strcmp(kind, "NODE") == 0)
        offer_ids(line, "/v1/overview?limit=5000", "nodes", "id");
    else if (calls_daemon && strcmp(kind, "ZONE") == 0)
        offer_ids(line, "/v1/overview?limit=5000", "nodes", "zone");
    else if (calls_daemon && strcmp(kind, "CONTENT") == 0)
        offer_contents(line);
    else if (strcmp(kind, "NAME") == 0)
        offer_choices(line);
    else
        return line->option && strcmp(kind, "FILE") != 0 && strcmp(kind, "DIR") != 0;
    return true;
}

/* By its own name in the usage, or else the last. */
static bool offer_operand(struct completion *line)
{
    const char *names = line->command->operands;
    for (int i = 0; i < line->operands && strchr(names, ' '); i++)
        names = strchr(names, ' ') + 1;
    char *kind = memory_format("%.*s", (int)strcspn(names, " "), names);
    bool is_offered =
        strcmp(kind, "URL") == 0 || strcmp(kind, "REVISION") == 0 || offer_values(line, kind);
    free(kind);
    return is_offered;
}

static void offer_options(const struct completion *line, const struct command_option *options,
                          size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char *word = memory_format("--%s", options[i].name);
        if (options[i].help)
            offer(line, word);
        free(word);
    }
    offer(line, "--help");
}

static void offer_start(const struct completion *line)
{
    static const struct command_option leading[] = {CLIENT_OPTIONS};
    if (line->prefix[0] == '-') {
        offer_options(line, leading, ARRAY_LENGTH(leading));
        offer(line, "--version");
        return;
    }
    for (const struct command *const *command = commands_all; *command; command++)
        offer(line, (*command)->name);
    if (!line->asks_for_help)
        offer(line, "help");
}

/* False if paths are wanted. */
static bool offer_all(struct completion *line)
{
    const struct command *command = line->command;
    bool is_option = !line->option && !line->options_ended && line->prefix[0] == '-';
    if (is_option && strchr(line->prefix, '=')) {
        line->option = commands_find_valued_option(command, line->prefix);
        line->prefix = strchr(line->prefix, '=') + 1;
        return !line->option || offer_values(line, line->option->argument);
    }
    if (line->option)
        return offer_values(line, line->option->argument);
    if (!command)
        offer_start(line);
    else if (line->asks_for_help)
        return true;
    else if (!is_option && line->operands < command->most_operands)
        return offer_operand(line);
    else if (!line->options_ended)
        offer_options(line, command->options, command->option_count);
    return true;
}

enum command_exit complete_line(const char *text, const char *tail)
{
    struct completion line = {.tail = tail};
    split_words(&line, text);
    size_t last = line.count - 1;
    line.prefix = line.words[last];
    for (size_t i = 1; i < last; i++)
        take_word(&line, line.words[i]);
    bool is_answered = offer_all(&line);
    for (size_t i = 0; i < line.count; i++)
        free(line.words[i]);
    free(line.words);
    return is_answered ? COMMAND_DONE : COMMAND_FAILED;
}
