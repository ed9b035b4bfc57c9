/*
 * nginx appends to the file that is named after the present 100 seconds, and only if it exists. So
 * files need no rotation, a restart of the agent loses nothing, and without an agent the log soon
 * stops growing. Syslog would be simpler, but nginx drops what a datagram socket cannot queue.
 *
 * How far a file has been read is written over its start, which has been read by then.
 */
#include "agent/count/request_log.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/fill/location.h"
#include "base/log.h"
#include "base/memory.h"

#define PERIOD_SECONDS 100
#define PERIODS_AHEAD 3
#define BLOCK_BYTES 131072
#define MARK_LENGTH 16 /* "@" and 15 digits */
/* nginx's workers run as another user. */
#define FILE_MODE 0622
#define FOLDER_MODE 0711

struct log_reading {
    void (*take)(struct text line, void *context);
    void *context;
    char *block;
};

static long long find_period(double time)
{
    return (long long)time / PERIOD_SECONDS;
}

static int open_folder(const struct request_log *log)
{
    return openat(log->state, REQUEST_LOG_FOLDER, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static int open_file(int folder, const char *name, int flags)
{
    return openat(folder, name, flags | O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, FILE_MODE);
}

static bool make_file(int folder, long long period)
{
    char name[24];
    snprintf(name, sizeof name, "%lld", period);
    int file = open_file(folder, name, O_CREAT | O_EXCL);
    if (file < 0)
        return errno == EEXIST;
    bool is_open_to_nginx = fchmod(file, FILE_MODE) == 0;
    close(file);
    return is_open_to_nginx;
}

static void make_files(struct request_log *log, long long period)
{
    bool is_new = mkdirat(log->state, REQUEST_LOG_FOLDER, FOLDER_MODE) == 0;
    int folder = is_new || errno == EEXIST ? open_folder(log) : -1;
    bool is_done = folder >= 0 && (!is_new || fchmod(folder, FOLDER_MODE) == 0);
    for (int ahead = 0; is_done && ahead <= PERIODS_AHEAD; ahead++)
        is_done = make_file(folder, period + ahead);
    if (!is_done && !log->has_warned)
        log_warning("cannot make the files of " LOCATION_STATE "/" REQUEST_LOG_FOLDER
                    ": %s; requests may go uncounted",
                    strerror(errno));
    log->has_warned = !is_done;
    log->prepared = period;
    if (folder >= 0)
        close(folder);
}

void request_log_prepare(struct request_log *log, double now)
{
    if (log->prepared != find_period(now))
        make_files(log, find_period(now));
}

static off_t read_mark(int file)
{
    char mark[MARK_LENGTH + 1] = "";
    if (pread(file, mark, MARK_LENGTH, 0) != MARK_LENGTH || mark[0] != '@')
        return 0;
    long long offset = strtoll(mark + 1, NULL, 10);
    return offset < MARK_LENGTH ? 0 : offset;
}

static bool write_mark(int file, off_t offset)
{
    char mark[32];
    snprintf(mark, sizeof mark, "@%015lld", (long long)offset);
    return offset >= MARK_LENGTH && pwrite(file, mark, MARK_LENGTH, 0) == MARK_LENGTH;
}

static void take_lines(const struct log_reading *reading, const char *end)
{
    for (const char *next = reading->block; next < end;) {
        const char *stop = memchr(next, '\n', (size_t)(end - next));
        reading->take((struct text){next, (size_t)((stop ? stop : end) - next)}, reading->context);
        next = stop ? stop + 1 : end;
    }
}

/* Lines are marked before they are taken, so that no failure has them counted twice. */
static void read_file(const struct log_reading *reading, int file, off_t size)
{
    for (off_t offset = read_mark(file); offset < size;) {
        ssize_t length = pread(file, reading->block, BLOCK_BYTES, offset);
        const char *last = length > 0 ? memrchr(reading->block, '\n', (size_t)length) : NULL;
        if (!last && length < BLOCK_BYTES)
            return;
        const char *end = last ? last + 1 : reading->block + length;
        offset += end - reading->block;
        if (!write_mark(file, offset))
            return;
        take_lines(reading, end);
    }
}

/* A busy worker's clock lags, so it may still write to the file of the last period. */
static void visit(const struct log_reading *reading, int folder, const char *name,
                  long long present)
{
    char *end = NULL;
    long long period = strtoll(name, &end, 10);
    int file = *end ? -1 : open_file(folder, name, 0);
    if (file < 0)
        return;
    struct stat status;
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0)
        read_file(reading, file, status.st_size);
    close(file);
    if (period < present - 1 || period > present + PERIODS_AHEAD + 1)
        unlinkat(folder, name, 0);
}

void request_log_read(struct request_log *log, double now,
                      void (*take)(struct text line, void *context), void *context)
{
    make_files(log, find_period(now)); /* again, in case they were deleted */
    int folder = open_folder(log);
    DIR *listing = folder < 0 ? NULL : fdopendir(folder);
    if (!listing) {
        if (folder >= 0)
            close(folder);
        return;
    }
    struct log_reading reading = {take, context, memory_resize(NULL, BLOCK_BYTES, 1)};
    for (const struct dirent *entry; (entry = readdir(listing));)
        visit(&reading, folder, entry->d_name, find_period(now));
    free(reading.block);
    closedir(listing);
}
