/* A configuration file and, after a form feed, what every file that it names holds. */
#include "fuzz.h"

#include "daemon/config.h"

#define CONFIG_PATH "ggapd.yaml"

static struct text config_text, named_text;

/* Linked in place of text_read_file_up_to(), so that a made-up path opens nothing. */
bool read_from_input(const char *path, size_t limit, struct buffer *bytes,
                     struct error *error) __asm__("__wrap_text_read_file_up_to");

bool read_from_input(const char *path, size_t limit, struct buffer *bytes, struct error *error)
{
    struct text text = strcmp(path, CONFIG_PATH) == 0 ? config_text : named_text;
    buffer_add(bytes, text.data, text.length);
    return text.length <= limit || error_set(error, ERROR_TOO_LARGE, "it is too large");
}

int fuzz_one(const char *data, size_t size)
{
    named_text = (struct text){data, size};
    config_text = fuzz_next_part(&named_text);
    char *arguments[] = {"ggapd", "--config", CONFIG_PATH, NULL};
    struct config config;
    if (config_load(&config, 3, arguments) == CONFIG_RUN) {
        assert(config.state[0] && config.solver.time_limit > 0);
        assert(config.push.retry_min <= config.push.retry_max);
    }
    config_clear(&config);
    return 0;
}
