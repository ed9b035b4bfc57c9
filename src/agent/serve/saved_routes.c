/*
 * The file is a whole table in gzip. Its checksum finds what a crash or the disk has damaged, so it
 * needs no sync. No symbolic link in the directory is followed.
 */
#include "agent/serve/saved_routes.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "agent/fill/location.h"
#include "base/gzip.h"
#include "base/log.h"
#include "base/memory.h"
#include "model/route_writer.h"

#define FILE_NAME "index-routes.gz"
#define NEW_NAME FILE_NAME ".new"

static int open_folder(const struct agent_settings *settings)
{
    char *path = memory_format("%s/" LOCATION_STATE, settings->directory);
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    free(path);
    return folder;
}

static bool write_all(int file, const struct buffer *bytes)
{
    for (size_t done = 0; done < bytes->length;) {
        ssize_t written = write(file, bytes->data + done, bytes->length - done);
        if (written < 0)
            return false;
        done += (size_t)written;
    }
    return true;
}

/* Returns 0 or an errno. */
static int replace_file(int folder, const struct buffer *bytes)
{
    unlinkat(folder, NEW_NAME, 0);
    int file = openat(folder, NEW_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0)
        return errno;
    int failure =
        write_all(file, bytes) && renameat(folder, NEW_NAME, folder, FILE_NAME) == 0 ? 0 : errno;
    close(file);
    if (failure)
        unlinkat(folder, NEW_NAME, 0);
    return failure;
}

void saved_routes_write(const struct agent_settings *settings, const struct route_edition *edition)
{
    struct buffer text = {0}, packed = {0};
    route_writer_save(edition->table, settings->node, edition->tag, &text);
    gzip_pack((struct text){text.data, text.length}, &packed);
    buffer_free(&text);
    int folder = open_folder(settings);
    int failure = folder < 0 ? errno : replace_file(folder, &packed);
    if (failure)
        log_warning("cannot save the routes in " LOCATION_STATE "/" FILE_NAME ": %s",
                    strerror(failure));
    if (folder >= 0)
        close(folder);
    buffer_free(&packed);
}

/* Closes the file. */
static bool feed_file(int file, struct route_reader *reader, struct error *error)
{
    gzFile stream = gzdopen(file, "rb");
    if (!stream) {
        close(file);
        return error_set(error, ERROR_SYSTEM, "it cannot be read");
    }
    bool is_packed = !gzdirect(stream);
    char block[16384];
    int length = 0;
    while (is_packed && (length = gzread(stream, block, sizeof block)) > 0)
        route_reader_feed(reader, (struct text){block, (size_t)length});
    return (gzclose(stream) == Z_OK && is_packed && !length) ||
           error_set(error, ERROR_SYNTAX, "the file is damaged");
}

bool saved_routes_read(const struct agent_settings *settings, struct route_edition *edition)
{
    int folder = open_folder(settings);
    if (folder < 0)
        return false;
    int file = openat(folder, FILE_NAME, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    close(folder);
    if (file < 0)
        return false;
    struct route_edition none = {0};
    struct route_reader reader;
    struct error error;
    route_reader_start(&reader, &none);
    bool good = feed_file(file, &reader, &error) &&
                route_reader_finish(&reader, settings->node, edition, &error);
    route_reader_clear(&reader);
    if (!good)
        log_info("the routes in " LOCATION_STATE "/" FILE_NAME " are not used: %s", error.detail);
    return good;
}
