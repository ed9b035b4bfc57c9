/* Walks without recursion, and without a stat() of each segment where the file system allows. */
#include "import/manifest/folder_walk.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/arena.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "base/text.h"

struct waiting_folder {
    char *path;
    size_t top; /* the given folder that it is below */
};

struct folder_queue {
    struct waiting_folder *folders;
    size_t next, count, reserved;
};

struct folder_walk {
    struct folder_visitor visitor;
    /* Links wait for all real folders, so that a folder is found by its own name if it can be. */
    struct folder_queue real, linked;
    struct lookup seen; /* by device and inode */
    struct arena keys;
};

static void enqueue(struct folder_queue *queue, const char *path, size_t top)
{
    queue->folders =
        memory_reserve(queue->folders, &queue->reserved, queue->count + 1, sizeof *queue->folders);
    queue->folders[queue->count++] = (struct waiting_folder){memory_copy_text(path), top};
}

static bool has_manifest_ending(const char *name)
{
    static const char *const endings[] = {".mpd", ".m3u8", ".mpd.gz", ".m3u8.gz"};
    size_t length = strlen(name);
    for (size_t i = 0; i < ARRAY_LENGTH(endings); i++)
        if (length > strlen(endings[i]) &&
            strcasecmp(name + length - strlen(endings[i]), endings[i]) == 0)
            return true;
    return false;
}

static int is_of_interest(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && strcmp(entry->d_name, "lost+found") != 0 &&
           (entry->d_type != DT_REG || has_manifest_ending(entry->d_name));
}

static bool leads_upwards(const char *folder, const char *link)
{
    char *here = realpath(folder, NULL), *target = realpath(link, NULL);
    bool upwards = target && text_starts_with(here, target) &&
                   (!target[1] || here[strlen(target)] == '/' || !here[strlen(target)]);
    free(target);
    free(here);
    return upwards;
}

static void visit_entry(struct folder_walk *walk, struct waiting_folder folder, const char *name)
{
    bool has_slash = folder.path[strlen(folder.path) - 1] == '/';
    char *path = memory_format("%s%s%s", folder.path, has_slash ? "" : "/", name);
    struct stat own, target;
    if (lstat(path, &own) != 0) {
        walk->visitor.failed(walk->visitor.context, path, strerror(errno));
    } else if (S_ISDIR(own.st_mode)) {
        enqueue(&walk->real, path, folder.top);
    } else if (S_ISLNK(own.st_mode) && stat(path, &target) == 0 && S_ISDIR(target.st_mode)) {
        if (!leads_upwards(folder.path, path))
            enqueue(&walk->linked, path, folder.top);
    } else if (has_manifest_ending(name)) {
        walk->visitor.found(walk->visitor.context, folder.top, path);
    }
    free(path);
}

static bool was_seen(struct folder_walk *walk, const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return false;
    char key[48];
    snprintf(key, sizeof key, "%llx %llx", (unsigned long long)status.st_dev,
             (unsigned long long)status.st_ino);
    uint32_t next = walk->seen.count;
    return lookup_add(&walk->seen, arena_copy_text(&walk->keys, key)) != next;
}

static void visit_folder(struct folder_walk *walk, struct waiting_folder folder)
{
    if (was_seen(walk, folder.path))
        return;
    struct dirent **entries = NULL;
    int count = scandir(folder.path, &entries, is_of_interest, alphasort);
    if (count < 0)
        walk->visitor.failed(walk->visitor.context, folder.path, strerror(errno));
    for (int i = 0; i < count; i++) {
        visit_entry(walk, folder, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
}

void folder_walk(const char *const *folders, size_t count, struct folder_visitor visitor)
{
    struct folder_walk walk = {.visitor = visitor};
    for (size_t i = 0; i < count; i++)
        enqueue(&walk.real, folders[i], i);
    for (;;) {
        struct folder_queue *queue = walk.real.next < walk.real.count ? &walk.real : &walk.linked;
        if (queue->next == queue->count)
            break;
        struct waiting_folder folder = queue->folders[queue->next++];
        visit_folder(&walk, folder);
        free(folder.path);
    }
    free(walk.real.folders);
    free(walk.linked.folders);
    lookup_free(&walk.seen);
    arena_free(&walk.keys);
}
