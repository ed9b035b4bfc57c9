/* Sends a write to the daemon, or tries it, and tells what follows from it. Main thread only. */
#ifndef GGAP_CLI_SUBMIT_H
#define GGAP_CLI_SUBMIT_H

#include "cli/client.h"

/* First in the settings of a command that writes. */
struct submit_settings {
    struct client_settings client;
    bool dry_run, yes, force;
    char condition[24]; /* for If-Match, or empty */
    double wait;        /* seconds */
};

/* clang-format off */
#define SUBMIT_OPTIONS \
    {"dry-run", NULL, "store nothing; show what would move", submit_set_dry_run, NULL}, \
    {"if-revision", "N", "only if the daemon is still at revision N", submit_set_revision, NULL}, \
    {"yes", NULL, "do not ask before much is dropped from the nodes", submit_set_yes, NULL}, \
    {"force", NULL, "the same, and go past the daemon's limit on that", submit_set_force, NULL}, \
    {"wait", "TIME", "how long to wait for the placement; 0 does not", submit_set_wait, \
     submit_describe_wait}, \
    CLIENT_OPTIONS
/* clang-format on */
remote_setter submit_set_dry_run, submit_set_revision, submit_set_yes, submit_set_force,
    submit_set_wait;
void submit_describe_wait(const void *settings, struct buffer *out);
void submit_set_defaults(void *settings);

struct submission {
    const char *method, *path, *body;
    const char *file; /* where the body came from, for errors; or NULL */
    bool offers_undo; /* end with the command that undoes it */
};

/* Whether the write was stored. The client's status may still tell of a missing placement. */
bool submit_write(struct client *client, const struct submit_settings *settings,
                  const struct submission *submission);

/* The steps of that, for a command that makes several writes. Each but submit_call() reports. */

/* The status; for a controller, which may not see it, a document with the revision and no zones. */
json_t *submit_look_before(struct client *client);
/* On a terminal it asks before a write that drops much. If the answer is no, the status is 409. */
struct remote_reply submit_call(struct client *client, const struct submit_settings *settings,
                                const struct submission *submission);
/* As client_accept(), and prints the daemon's warnings. */
json_t *submit_accept(struct client *client, const struct submit_settings *settings,
                      const char *file, struct remote_reply reply);
/* Waits for the placement of the reply's revision. Prints it, or with --json the reply with it.
 * Returns whether it printed that bytes are dropped. */
bool submit_follow(struct client *client, const struct submit_settings *settings,
                   const json_t *before, json_t *reply);

#endif
