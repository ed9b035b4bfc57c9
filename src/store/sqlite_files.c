/* Makes, locks and syncs the state directory; reads and rewrites the log; keeps the sync point. */
#include "store/sqlite_files.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/log.h"
#include "base/memory.h"

#define BLOCK_SIZE 65536
#define SMALLEST_PAGE 512

/* Little-endian. */
struct stored_sync_point {
    uint64_t commit, frames, checksum;
};

static bool fail(struct sqlite_files *files, const char *action)
{
    return store_fail(files->store, "cannot %s: %s", action, strerror(errno));
}

/* Some file systems cannot sync a directory, and need not. */
static bool sync_directory(int directory)
{
    return fsync(directory) == 0 || errno == EINVAL;
}

/* Makes one directory, and makes its name durable. */
static bool make_directory(struct sqlite_files *files, const char *path)
{
    if (mkdir(path, 0750) != 0)
        return errno == EEXIST || fail(files, "create the directory");
    char *parent_path = memory_format("%s/..", path);
    int parent = open(parent_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(parent_path);
    if (parent < 0)
        return true;
    bool done = sync_directory(parent) || fail(files, "create the directory");
    close(parent);
    if (!done)
        rmdir(path); /* or the next start would take it for durable */
    return done;
}

bool sqlite_files_open(struct sqlite_files *files, struct store *store, const char *directory)
{
    *files = (struct sqlite_files){.store = store, .directory = -1, .synced = -1};
    char *path = memory_format("%s/", directory);
    bool made = true;
    for (char *end = strchr(path + 1, '/'); end && made; end = strchr(end + 1, '/')) {
        *end = '\0';
        made = make_directory(files, path);
        *end = '/';
    }
    free(path);
    if (!made)
        return false;
    files->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (files->directory < 0)
        return fail(files, "open the directory");
    if (flock(files->directory, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return store_fail(store, "it is already in use by another ggapd");
    return fail(files, "lock the directory");
}

void sqlite_files_close(struct sqlite_files *files)
{
    if (files->synced >= 0) {
        close(files->synced);
        if (sqlite_files_get_size(files, SQLITE_FILES_LOG) < 0)
            unlinkat(files->directory, SQLITE_FILES_SYNCED, 0);
    }
    if (files->directory >= 0)
        close(files->directory);
}

off_t sqlite_files_get_size(const struct sqlite_files *files, const char *name)
{
    struct stat status;
    return fstatat(files->directory, name, &status, 0) == 0 ? status.st_size : -1;
}

bool sqlite_files_prepare_new(struct sqlite_files *files)
{
    if (sqlite_files_get_size(files, STORE_SQLITE_FILE) >= 0)
        return false;
    if (errno != ENOENT)
        return fail(files, "read " STORE_SQLITE_FILE);
    if (sqlite_files_get_size(files, SQLITE_FILES_LOG) > 0)
        return store_fail_damaged(files->store, SQLITE_FILES_LOG " has no database");
    unlinkat(files->directory, SQLITE_FILES_NEW, 0);
    unlinkat(files->directory, SQLITE_FILES_SYNCED, 0);
    return true;
}

bool sqlite_files_install(struct sqlite_files *files)
{
    if (renameat(files->directory, SQLITE_FILES_NEW, files->directory, STORE_SQLITE_FILE) != 0)
        return fail(files, "create " STORE_SQLITE_FILE);
    return sqlite_files_sync_directory(files);
}

bool sqlite_files_sync_directory(struct sqlite_files *files)
{
    return sync_directory(files->directory) || fail(files, "sync the directory");
}

bool sqlite_files_scan_log(struct sqlite_files *files, struct sqlite_log *log)
{
    *log = (struct sqlite_log){0};
    int descriptor = openat(files->directory, SQLITE_FILES_LOG, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == ENOENT || fail(files, "read " SQLITE_FILES_LOG);
    FILE *file = fdopen(descriptor, "rb");
    if (file)
        *log = sqlite_log_scan(file);
    bool done = (file && !ferror(file)) || fail(files, "read " SQLITE_FILES_LOG);
    if (file)
        fclose(file);
    else
        close(descriptor);
    return done;
}

bool sqlite_files_check(struct sqlite_files *files, struct sqlite_log *log)
{
    if (!sqlite_files_scan_log(files, log))
        return false;
    if (sqlite_files_get_size(files, STORE_SQLITE_FILE) < SMALLEST_PAGE)
        return store_fail_damaged(files->store, STORE_SQLITE_FILE " is cut short");
    return !log->is_damaged ||
           store_fail_damaged(files->store, SQLITE_FILES_LOG " has unreadable commits");
}

static bool rewrite(int descriptor, off_t size)
{
    char *block = memory_allocate(BLOCK_SIZE, 1);
    off_t done = 0;
    for (ssize_t length = 1; done < size && length > 0; done += length) {
        length = pread(descriptor, block, BLOCK_SIZE, done);
        if (length > 0)
            length = pwrite(descriptor, block, (size_t)length, done);
    }
    free(block);
    return done >= size && fdatasync(descriptor) == 0;
}

bool sqlite_files_rewrite_log(struct sqlite_files *files)
{
    struct sqlite_log log;
    if (!sqlite_files_scan_log(files, &log))
        return false;
    int descriptor = openat(files->directory, SQLITE_FILES_LOG, O_RDWR | O_CLOEXEC);
    bool done = (descriptor >= 0 && rewrite(descriptor, (off_t)log.size)) ||
                fail(files, "sync " SQLITE_FILES_LOG);
    if (descriptor >= 0)
        close(descriptor);
    return done && sqlite_files_sync_directory(files);
}

static uint64_t compute_checksum(const struct stored_sync_point *stored)
{
    return htole64(crc32_z(0, (const Bytef *)stored, offsetof(struct stored_sync_point, checksum)));
}

/* Zeros if there is none, or it is damaged. */
static struct sync_point read_sync_point(const struct sqlite_files *files)
{
    int descriptor = openat(files->directory, SQLITE_FILES_SYNCED, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return (struct sync_point){0};
    struct stored_sync_point stored;
    bool is_sound = read(descriptor, &stored, sizeof stored) == sizeof stored &&
                    stored.checksum == compute_checksum(&stored);
    close(descriptor);
    return is_sound ? (struct sync_point){le64toh(stored.commit), le64toh(stored.frames)}
                    : (struct sync_point){0};
}

bool sqlite_files_check_end(struct sqlite_files *files, struct sync_point end, bool *is_synced)
{
    struct sync_point point = read_sync_point(files);
    *is_synced = end.frames == 0 || (end.commit == point.commit && end.frames == point.frames);
    return end.commit >= point.commit ||
           store_fail_damaged(files->store,
                              "%s ends at commit %" PRIu64 ", but %s shows that %" PRIu64
                              " was acknowledged",
                              SQLITE_FILES_LOG, end.commit, SQLITE_FILES_SYNCED, point.commit);
}

void sqlite_files_write_sync_point(struct sqlite_files *files, struct sync_point point)
{
    if (files->synced < 0)
        files->synced = openat(files->directory, SQLITE_FILES_SYNCED,
                               O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644);
    struct stored_sync_point stored = {.commit = htole64(point.commit),
                                       .frames = htole64(point.frames)};
    stored.checksum = compute_checksum(&stored);
    if (files->synced >= 0 && pwrite(files->synced, &stored, sizeof stored, 0) < 0)
        log_debug("cannot write " SQLITE_FILES_SYNCED ": %s", strerror(errno));
}
