/* Every option of the daemon, once. The file's reader, the flags and --help all follow it. */
#ifndef GGAP_DAEMON_CONFIG_OPTIONS_H
#define GGAP_DAEMON_CONFIG_OPTIONS_H

#include "daemon/config.h"

struct config_option;

struct config_type {
    const char *placeholder; /* for --help */
    /* Stores `text` in `field`. Returns NULL, or a phrase on what is wrong, to be freed. */
    char *(*parse)(const struct config_option *option, const char *text, void *field);
    void (*clear)(void *field); /* optional */
    bool is_list;               /* `parse` adds one element */
};

/* What a new value needs to take effect. */
enum config_timing {
    CONFIG_RESTARTS, /* only for numbers and text */
    CONFIG_RELOADS,  /* apply_config() in daemon/main.c must hand it on */
};

struct config_option {
    const char *key;  /* "name" or "section.name" */
    const char *flag; /* without its dashes */
    const struct config_type *type;
    size_t offset, size;       /* in struct config */
    const char *least, *most;  /* for numbers, written as a user would */
    const char *default_value; /* likewise */
    const char *help;
    enum config_timing timing;
};

extern const struct config_option config_options[];
extern const size_t config_option_count;

/* Frees what the option holds. A list becomes empty. */
void config_option_clear(const struct config_option *option, struct config *config);

/*
 * Sets the option or, for a list, adds elements separated by commas. Returns NULL, or the value
 * and what is wrong with it, for the caller to free.
 */
char *config_option_apply(const struct config_option *option, struct config *config,
                          const char *text);

/* Gives `fresh` the running value of a CONFIG_RESTARTS option. True if it had another. */
bool config_option_keep(const struct config_option *option, const struct config *running,
                        struct config *fresh);

#endif
