/* ggap backup: saves a running daemon's state in a file, whole or not at all. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/units.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "ledger/backup.h"

#define TIME_LIMIT 3600.0 /* seconds */

static bool download(const struct remote_settings *settings, struct buffer *bytes)
{
    struct remote *remote = remote_create(settings, NULL);
    struct remote_request request = {.method = "GET", .path = "/v1/backup", .timeout = TIME_LIMIT};
    struct remote_reply reply = remote_download(remote, &request, bytes);
    remote_free(remote);
    json_decref(reply.json);
    if (reply.problem[0])
        command_fail(COMMAND_FAILED, "cannot get a backup from the daemon: %s", reply.problem);
    return !reply.problem[0];
}

static bool write_synced(int file, const struct buffer *bytes)
{
    for (size_t done = 0; done < bytes->length;) {
        ssize_t count = write(file, bytes->data + done, bytes->length - done);
        if (count < 0)
            return false;
        done += (size_t)count;
    }
    return fsync(file) == 0;
}

static bool sync_parent(const char *path)
{
    char *copy = memory_copy_text(path);
    int directory = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(copy);
    /* A write-only directory cannot be opened, and some file systems cannot sync a directory. */
    if (directory < 0)
        return errno == EACCES;
    int cause = fsync(directory) == 0 || errno == EINVAL ? 0 : errno;
    close(directory);
    errno = cause;
    return !cause;
}

/* Sets errno on failure. An older file of that name stays until the new one is on disk. */
static bool replace_file(const char *path, const struct buffer *bytes)
{
    char *temporary = memory_format("%s.XXXXXX", path);
    int file = mkostemp(temporary, O_CLOEXEC);
    bool done =
        file >= 0 && write_synced(file, bytes) && rename(temporary, path) == 0 && sync_parent(path);
    int cause = errno;
    if (file >= 0)
        close(file);
    if (file >= 0 && !done)
        unlink(temporary);
    free(temporary);
    errno = cause;
    return done;
}

static enum command_exit save(const struct buffer *bytes, const char *path)
{
    char error[STORE_ERROR_SIZE];
    int64_t time = 0;
    const struct ledger *ledger = backup_read(bytes, &time, error);
    if (!ledger)
        return command_fail(COMMAND_FAILED, "the daemon's reply is not saved: %s", error);
    enum command_exit status = COMMAND_DONE;
    const struct state *state = ledger->state;
    if (strcmp(path, "-") == 0)
        fwrite(bytes->data, 1, bytes->length, stdout);
    else if (replace_file(path, bytes))
        printf("saved revision %" PRId64 " in %s: %zu nodes, %zu contents, %s\n", state->revision,
               path, tree_count(&state->nodes), tree_count(&state->contents),
               units_format_size((int64_t)bytes->length).text);
    else
        status = command_fail(COMMAND_FAILED, "cannot write %s: %s", path, strerror(errno));
    refcount_release(ledger);
    return status;
}

static enum command_exit run_backup(const void *settings, char **operands)
{
    const char *path = operands[0];
    struct remote_settings remote = *(const struct remote_settings *)settings;
    if (client_choose_server(&remote) != COMMAND_DONE)
        return COMMAND_BAD_INPUT;
    struct stat status;
    if (strcmp(path, "-") != 0 && lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return command_fail(COMMAND_BAD_INPUT,
                            "%s is not a plain file; name one, or - for standard output", path);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    struct buffer bytes = {0};
    enum command_exit result = download(&remote, &bytes) ? save(&bytes, path) : COMMAND_FAILED;
    buffer_free(&bytes);
    return result;
}

static const struct command_option options[] = {REMOTE_OPTIONS};

const struct command cli_backup_command = {
    .name = "backup",
    .operands = "FILE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "save the state of a running daemon",
    .description =
        "Fetches the state as of one commit, checks that it can be restored, and only\n"
        "then replaces FILE, which its owner alone may read. FILE may be -, for standard\n"
        "output. The daemon is --server, or $GGAP_SERVER, or " REMOTE_DEFAULT_SERVER ".\n"
        "If it has tokens, this needs an admin's.\n\n"
        "Example: ggap backup ggapd.backup",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct remote_settings),
    .run = run_backup,
};
