/* Builds the configuration from defaults, file and flags, and prints --help. */
#include "daemon/config.h"

#include <assert.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "daemon/config_access.h"
#include "daemon/config_file.h"
#include "daemon/config_options.h"

#include <config.h>

/* What getopt_long() returns. Option i of the table is FLAG_FIRST_OPTION + i. */
enum {
    FLAG_CONFIG = 'c',
    FLAG_HELP = 'h',
    FLAG_VERSION = 'V',
    FLAG_CHECK = 256,
    FLAG_RELOAD,
    FLAG_FIRST_OPTION,
};

struct setting {
    const struct config_option *option;
    const char *text;
};

struct command_line {
    const char *path, *reload_socket;
    bool help, version, check;
    struct setting *settings;
    size_t setting_count;
};

static void print_help(void)
{
    puts("Usage: ggapd [OPTION]...\n"
         "Decide what every cache at the edge of a mobile network holds, and push the plans.\n"
         "Runs in the foreground and logs on standard error.\n\n"
         "  -c, --config FILE    Read this YAML file. Flags override it.\n"
         "      --check-config   Check the file, the flags and the files they name, then exit.\n"
         "      --reload SOCKET  Reload the daemon with this $GGAP_RELOAD_SOCKET, and wait.\n"
         "  -h, --help           Print this help.\n"
         "  -V, --version        Print the version.\n\n"
         "Settings, each with its key in the file and its default:");
    for (size_t i = 0; i < config_option_count; i++) {
        const struct config_option *option = &config_options[i];
        printf("  --%s %s  (%s: %s)\n        %s", option->flag, option->type->placeholder,
               option->key, option->default_value, option->help);
        if (option->least)
            printf(" From %s to %s.", option->least, option->most);
        puts(option->timing == CONFIG_RESTARTS ? " A change needs a restart." : "");
    }
    puts("\nTIME is like 20ms, 2s or 1m; SIZE like 64MiB or 1GB; RANGES like 10.0.0.0/8,fd00::/8.\n"
         "Exit status: 0 done, 1 failed, 2 wrong usage or configuration.");
}

static struct option *list_flags(void)
{
    static const struct option fixed[] = {
        {"config", required_argument, NULL, FLAG_CONFIG},
        {"check-config", no_argument, NULL, FLAG_CHECK},
        {"reload", required_argument, NULL, FLAG_RELOAD},
        {"help", no_argument, NULL, FLAG_HELP},
        {"version", no_argument, NULL, FLAG_VERSION},
    };
    struct option *flags =
        memory_allocate(config_option_count + ARRAY_LENGTH(fixed) + 1, sizeof *flags);
    for (size_t i = 0; i < config_option_count; i++)
        flags[i] = (struct option){config_options[i].flag, required_argument, NULL,
                                   FLAG_FIRST_OPTION + (int)i};
    memcpy(flags + config_option_count, fixed, sizeof fixed);
    return flags;
}

static char *take_flag(struct command_line *line, int flag, const char *word)
{
    if (flag >= FLAG_FIRST_OPTION)
        line->settings[line->setting_count++] =
            (struct setting){&config_options[flag - FLAG_FIRST_OPTION], optarg};
    else if (flag == FLAG_CONFIG && line->path)
        return memory_copy_text("--config is given twice, and only one file can be read");
    else if (flag == FLAG_CONFIG)
        line->path = optarg;
    else if (flag == FLAG_CHECK)
        line->check = true;
    else if (flag == FLAG_RELOAD)
        line->reload_socket = optarg;
    else if (flag == FLAG_HELP)
        line->help = true;
    else if (flag == FLAG_VERSION)
        line->version = true;
    else if (flag == ':')
        return memory_format("%s needs a value; see ggapd --help", word);
    else
        return memory_format("unknown option %s; see ggapd --help", text_conceal(word));
    return NULL;
}

static char *read_command_line(struct command_line *line, int argc, char *const *argv)
{
    struct option *flags = list_flags();
    char *error = NULL;
    optind = 0; /* starts afresh, so that the configuration can be loaded again */
    while (!error) {
        const char *word = argv[optind ? optind : 1];
        int flag = getopt_long(argc, argv, "+:c:hV", flags, NULL);
        if (flag == -1)
            break;
        error = take_flag(line, flag, word);
    }
    free(flags);
    if (!error && optind < argc)
        error = memory_format("unexpected argument \"%s\"; name a configuration file with --config",
                              text_conceal(argv[optind]));
    if (!error && line->reload_socket && (line->path || line->check || line->setting_count))
        error = memory_copy_text("--reload takes no other option: the daemon keeps its own");
    return error;
}

static void apply_defaults(struct config *config)
{
    *config = (struct config){.solver = solver_default_settings()};
    for (size_t i = 0; i < config_option_count; i++) {
        const struct config_option *option = &config_options[i];
        char *error = config_option_apply(option, config, option->default_value);
        assert(!error);
        free(error);
    }
    /* systemd separates several directories with colons. */
    const char *state = getenv("STATE_DIRECTORY");
    if (state && *state == '/') {
        free(config->state);
        config->state = memory_format("%.*s", (int)strcspn(state, ":"), state);
    }
}

/* Together, the repeats of a list's flag replace the file's list. */
static char *apply_flags(struct config *config, const struct command_line *line)
{
    for (size_t i = 0; i < line->setting_count; i++)
        config_option_clear(line->settings[i].option, config);
    for (size_t i = 0; i < line->setting_count; i++) {
        const struct setting *setting = &line->settings[i];
        char *fault = config_option_apply(setting->option, config, setting->text);
        if (fault) {
            char *error = memory_format("--%s: %s", setting->option->flag, fault);
            free(fault);
            return error;
        }
    }
    return NULL;
}

static char *apply_all(struct config *config, const struct command_line *line)
{
    char *error = line->path ? config_file_apply(config, line->path) : NULL;
    if (!error)
        error = apply_flags(config, line);
    if (!error && config->push.retry_min > config->push.retry_max)
        error = memory_format("push.retry_min (%gs) must not exceed push.retry_max (%gs)",
                              config->push.retry_min, config->push.retry_max);
    if (!error)
        error = config_access_load(config);
    return error;
}

enum config_outcome config_load(struct config *config, int argc, char *const *argv)
{
    apply_defaults(config);
    struct command_line line = {.settings = memory_allocate((size_t)argc, sizeof *line.settings)};
    char *error = read_command_line(&line, argc, argv);
    if (!error && !line.help && !line.version && !line.reload_socket)
        error = apply_all(config, &line);
    free(line.settings);
    if (error) {
        log_error("%s", error);
        free(error);
        return CONFIG_INVALID;
    }
    config->reload_socket = line.reload_socket;
    if (line.help)
        print_help();
    else if (line.version)
        puts(PACKAGE_STRING);
    else if (line.check)
        puts("the configuration is valid");
    else
        return line.reload_socket ? CONFIG_RELOAD : CONFIG_RUN;
    return CONFIG_DONE;
}

bool config_reload(struct config *config, int argc, char *const *argv, const struct config *running)
{
    if (config_load(config, argc, argv) != CONFIG_RUN)
        return false;
    for (size_t i = 0; i < config_option_count; i++) {
        const struct config_option *option = &config_options[i];
        if (option->timing == CONFIG_RESTARTS && config_option_keep(option, running, config))
            log_warning("%s keeps its value until a restart", option->key);
    }
    return true;
}

void config_clear(struct config *config)
{
    config_access_clear(config);
    for (size_t i = 0; i < config_option_count; i++)
        config_option_clear(&config_options[i], config);
}
