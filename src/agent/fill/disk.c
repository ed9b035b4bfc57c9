/* File operations relative to the agent's directory, which never follow a symbolic link. */
#include "agent/fill/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "agent/fill/location.h"
#include "base/memory.h"

#define FOLDER_FLAGS (O_RDONLY | O_DIRECTORY | O_CLOEXEC)
/* Daemons of every release know these words, while the oldest refuse a `disk_full` field. */
#define FULL "disk full"
#define NOTE_PREFIX "index.note-"
#define NEXT_LINK "index.link"
#define INODES_A_FILE 3
#define BLOCKS_A_FILE 2

static void close_keeping_errno(int descriptor)
{
    int cause = errno;
    if (descriptor >= 0)
        close(descriptor);
    errno = cause;
}

static int open_folder(int parent, const char *name, mode_t create)
{
    int folder = openat(parent, name, FOLDER_FLAGS | O_NOFOLLOW);
    if (folder >= 0 || errno != ENOENT || !create)
        return folder;
    if (mkdirat(parent, name, create) != 0 && errno != EEXIST)
        return -1;
    return openat(parent, name, FOLDER_FLAGS | O_NOFOLLOW);
}

static const char *last_step(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* The folder that holds `path`, or -1. `create` is the mode of missing folders, or 0. */
static int open_parent(const struct disk *disk, const char *path, mode_t create)
{
    char *steps = memory_copy_text(path);
    int folder = fcntl(disk->root, F_DUPFD_CLOEXEC, 0);
    for (char *step = steps, *end; folder >= 0 && (end = strchr(step, '/')); step = end + 1) {
        *end = '\0';
        int next = -1;
        if (strcmp(step, "..") == 0)
            errno = ENOTDIR;
        else
            next = open_folder(folder, step, create);
        close_keeping_errno(folder);
        folder = next;
    }
    free(steps);
    return folder;
}

static void make_folders(const char *directory)
{
    char *path = memory_format("%s/", directory);
    for (char *end = path; (end = strchr(end + 1, '/'));) {
        *end = '\0';
        mkdir(path, 0755);
        *end = '/';
    }
    free(path);
}

bool disk_open(struct disk *disk, const char *directory, struct error *error)
{
    *disk = (struct disk){-1, -1, -1};
    make_folders(directory);
    if ((disk->root = open(directory, FOLDER_FLAGS)) < 0)
        return disk_fail(error, "create or open the directory");
    if ((disk->state = open_folder(disk->root, LOCATION_STATE, 0755)) < 0)
        return disk_fail(error, "open " LOCATION_STATE);
    if (flock(disk->state, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK
                   ? error_set(error, ERROR_SYSTEM, "another agent is using this directory")
                   : disk_fail(error, "lock " LOCATION_STATE);
    if ((disk->partials = open_folder(disk->state, "partial", 0700)) < 0)
        return disk_fail(error, "open " LOCATION_STATE "/partial");
    return true;
}

void disk_close(struct disk *disk)
{
    close_keeping_errno(disk->partials);
    close_keeping_errno(disk->state);
    close_keeping_errno(disk->root);
}

static int64_t nanoseconds(struct statx_timestamp time)
{
    return (int64_t)((uint64_t)time.tv_sec * 1000000000U + time.tv_nsec);
}

/* Fails with EEXIST for anything but a regular file. */
static bool read_stamp(int folder, const char *name, struct disk_stamp *stamp)
{
    struct statx status;
    if (folder < 0 ||
        statx(folder, name, AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS | STATX_BTIME, &status) != 0)
        return false;
    if (!S_ISREG(status.stx_mode)) {
        errno = EEXIST;
        return false;
    }
    *stamp = (struct disk_stamp){(int64_t)status.stx_size, nanoseconds(status.stx_mtime),
                                 (int64_t)status.stx_ino,
                                 status.stx_mask & STATX_BTIME ? nanoseconds(status.stx_btime) : 0};
    return true;
}

static bool is_obstacle(int cause)
{
    return cause == EEXIST || cause == ENOTDIR || cause == ELOOP;
}

static enum disk_finding examine(int folder, const char *name, const struct disk_stamp *stamp)
{
    struct disk_stamp found;
    if (!read_stamp(folder, name, &found))
        return errno == ENOENT || is_obstacle(errno) ? DISK_GONE : DISK_UNKNOWN;
    /* The inode is not compared here, so that the directory can be moved to another disk. */
    if (found.size == stamp->size && found.modified == stamp->modified)
        return DISK_INTACT;
    return found.inode == stamp->inode && found.born == stamp->born ? DISK_ALTERED : DISK_GONE;
}

enum disk_finding disk_examine(const struct disk *disk, const char *path,
                               const struct disk_stamp *stamp)
{
    int folder = open_parent(disk, path, 0);
    enum disk_finding finding = examine(folder, last_step(path), stamp);
    close_keeping_errno(folder);
    return finding;
}

bool disk_is_free(const struct disk *disk, const char *path)
{
    struct disk_stamp found;
    int folder = open_parent(disk, path, 0);
    if (read_stamp(folder, last_step(path), &found))
        errno = EEXIST;
    close_keeping_errno(folder);
    return errno == ENOENT;
}

static void remove_empty_folders(const struct disk *disk, const char *path)
{
    char *above = memory_copy_text(path);
    bool removed = true;
    for (char *end; removed && (end = strrchr(above, '/'));) {
        *end = '\0';
        int folder = open_parent(disk, above, 0);
        removed = folder >= 0 && unlinkat(folder, last_step(above), AT_REMOVEDIR) == 0;
        close_keeping_errno(folder);
    }
    free(above);
}

bool disk_remove(const struct disk *disk, const char *path, const struct disk_stamp *stamp)
{
    int folder = open_parent(disk, path, 0);
    enum disk_finding finding = examine(folder, last_step(path), stamp);
    bool gone = finding == DISK_GONE ||
                (finding != DISK_UNKNOWN && unlinkat(folder, last_step(path), 0) == 0);
    close_keeping_errno(folder);
    if (gone)
        remove_empty_folders(disk, path);
    return gone;
}

void disk_read_link(const struct disk *disk, const char *path, char *target, size_t size)
{
    ssize_t length = readlinkat(disk->root, path, target, size - 1);
    target[length < 0 ? 0 : length] = '\0';
}

bool disk_leads_to_file(const struct disk *disk, const char *path)
{
    return faccessat(disk->root, path, F_OK, 0) == 0;
}

bool disk_put_link(const struct disk *disk, const char *path, const char *target)
{
    int folder = open_parent(disk, path, 0755);
    bool done = folder >= 0 && symlinkat(target, folder, last_step(path)) == 0;
    if (!done && folder >= 0 && errno == EEXIST) {
        unlinkat(disk->state, NEXT_LINK, 0);
        done = symlinkat(target, disk->state, NEXT_LINK) == 0 &&
               renameat(disk->state, NEXT_LINK, folder, last_step(path)) == 0;
    }
    close_keeping_errno(folder);
    return done;
}

bool disk_touch(const struct disk *disk, const char *path)
{
    int folder = open_parent(disk, path, 0755);
    int file = folder < 0 ? -1
                          : openat(folder, last_step(path),
                                   O_RDONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0644);
    close_keeping_errno(folder);
    close_keeping_errno(file);
    return file >= 0;
}

bool disk_unlink(const struct disk *disk, const char *path)
{
    int folder = open_parent(disk, path, 0);
    bool done = folder >= 0 && unlinkat(folder, last_step(path), 0) == 0;
    close_keeping_errno(folder);
    if (done)
        remove_empty_folders(disk, path);
    return done;
}

int disk_open_file(const struct disk *disk, const char *path)
{
    struct stat status;
    int folder = open_parent(disk, path, 0);
    int file = folder < 0 ? -1
                          : openat(folder, last_step(path),
                                   O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    close_keeping_errno(folder);
    if (file < 0 || (fstat(file, &status) == 0 && S_ISREG(status.st_mode)))
        return file;
    close(file);
    return -1;
}

void disk_list_partials(const struct disk *disk, struct tree *names)
{
    struct dirent **entries = NULL;
    int count = scandirat(disk->partials, ".", &entries, NULL, NULL);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strspn(name, "0123456789abcdef") == DISK_NAME_LENGTH && !name[DISK_NAME_LENGTH])
            tree_put(names, name, NULL);
        free(entries[i]);
    }
    free(entries);
}

int disk_open_partial(const struct disk *disk, const char *name)
{
    const int flags = O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    struct stat status;
    /* Writing through a link of either kind would change a file elsewhere. */
    if (fstatat(disk->partials, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        (!S_ISREG(status.st_mode) || status.st_nlink > 1) && unlinkat(disk->partials, name, 0) != 0)
        return -1;
    return openat(disk->partials, name, flags, 0644);
}

struct disk_stamp disk_stamp_partial(const struct disk *disk, const char *name)
{
    struct disk_stamp stamp = {0};
    read_stamp(disk->partials, name, &stamp);
    return stamp;
}

struct note_name {
    char text[sizeof NOTE_PREFIX + DISK_NAME_LENGTH];
};

static struct note_name name_note(const char *partial)
{
    struct note_name name;
    snprintf(name.text, sizeof name.text, NOTE_PREFIX "%s", partial);
    return name;
}

/* A note is the target of a symbolic link, which comes into being whole or not at all. */
bool disk_put_note(const struct disk *disk, const char *name, const char *text)
{
    return symlinkat(text, disk->state, name_note(name).text) == 0;
}

void disk_read_note(const struct disk *disk, const char *name, char *text, size_t size)
{
    ssize_t length = readlinkat(disk->state, name_note(name).text, text, size - 1);
    text[length < 0 ? 0 : length] = '\0';
}

bool disk_revoke_note(const struct disk *disk, const char *name)
{
    if (unlinkat(disk->state, name_note(name).text, 0) != 0)
        return errno == ENOENT;
    return fsync(disk->state) == 0 || errno == EINVAL;
}

void disk_remove_partial(const struct disk *disk, const char *name)
{
    unlinkat(disk->state, name_note(name).text, 0);
    unlinkat(disk->partials, name, 0);
}

static bool rename_to_free(const struct disk *disk, int source, const char *name, const char *path,
                           mode_t mode)
{
    int folder = open_parent(disk, path, mode);
    if (folder < 0)
        return false;
    bool done = renameat2(source, name, folder, last_step(path), RENAME_NOREPLACE) == 0;
    /* Some file systems lack that flag. */
    if (!done && errno == EINVAL && disk_is_free(disk, path))
        done = renameat(source, name, folder, last_step(path)) == 0;
    close_keeping_errno(folder);
    return done;
}

bool disk_publish(const struct disk *disk, const char *name, const char *path)
{
    unlinkat(disk->state, name_note(name).text, 0);
    return rename_to_free(disk, disk->partials, name, path, 0755);
}

bool disk_move(const struct disk *disk, const char *from, const char *to, mode_t mode)
{
    int folder = open_parent(disk, from, 0);
    bool done = folder >= 0 && rename_to_free(disk, folder, last_step(from), to, mode);
    close_keeping_errno(folder);
    if (done)
        remove_empty_folders(disk, from);
    return done;
}

bool disk_unpublish(const struct disk *disk, const char *path, const char *name)
{
    int folder = open_parent(disk, path, 0);
    bool done = folder >= 0 && renameat(folder, last_step(path), disk->partials, name) == 0;
    close_keeping_errno(folder);
    if (done)
        remove_empty_folders(disk, path);
    return done;
}

static bool feed_digest(EVP_MD_CTX *context, int descriptor, const atomic_bool *cancel)
{
    char block[1 << 16];
    for (int64_t at = 0;;) {
        ssize_t length = pread(descriptor, block, sizeof block, at);
        if (length <= 0)
            return length == 0;
        if (cancel && *cancel) {
            errno = ECANCELED;
            return false;
        }
        EVP_DigestUpdate(context, block, (size_t)length);
        at += length;
    }
}

bool disk_hash_file(int descriptor, const atomic_bool *cancel, char text[DISK_DIGEST_LENGTH + 1])
{
    unsigned char digest[DISK_DIGEST_LENGTH / 2] = {0};
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    EVP_DigestInit_ex(context, EVP_sha256(), NULL);
    bool is_read = feed_digest(context, descriptor, cancel);
    int cause = errno;
    EVP_DigestFinal_ex(context, digest, NULL);
    EVP_MD_CTX_free(context);
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
    errno = cause;
    return is_read;
}

int64_t disk_count_free_files(const struct disk *disk)
{
    struct statvfs status;
    if (fstatvfs(disk->root, &status) != 0)
        return INT64_MAX;
    /* A file system that has no fixed number of one or the other gives a total of 0. */
    uint64_t inodes = status.f_files ? status.f_favail / INODES_A_FILE : UINT64_MAX;
    uint64_t blocks = status.f_blocks ? status.f_bavail / BLOCKS_A_FILE : UINT64_MAX;
    uint64_t count = inodes < blocks ? inodes : blocks;
    return count < INT64_MAX ? (int64_t)count : INT64_MAX;
}

bool disk_fail(struct error *error, const char *action)
{
    int cause = errno;
    char text[128];
    if (cause == ENOSPC || cause == EDQUOT)
        return error_set(error, ERROR_SYSTEM, FULL);
    return error_set(error, ERROR_SYSTEM, "cannot %s: %s", action,
                     is_obstacle(cause) ? "another file or a symbolic link is in the way"
                                        : strerror_r(cause, text, sizeof text));
}

bool disk_is_full(const struct error *error)
{
    return strcmp(error->detail, FULL) == 0;
}
