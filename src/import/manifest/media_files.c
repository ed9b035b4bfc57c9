/* Looks for each distinct URL beside the manifest, and asks the origin about the rest together. */
#include "import/manifest/media_files.h"

#include <string.h>

#include "base/clock.h"
#include "base/fingerprint.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "import/manifest/reference.h"
#include "model/id.h"

/* Leaves room in an id for a range's start and a number. */
#define MAX_NAME 200
/* The coarsest file times in use. A second write within this span may leave them as they are. */
#define TIME_STEP_SECONDS 2

/* The file's path from the manifest if it has one, so that --base-url changes no id. */
static char *make_name(const struct package *package, const char *url)
{
    char *name = reference_path_below(url, package->folder_url);
    if (!name && package->alias_url)
        name = reference_path_below(url, package->alias_url);
    struct error ignored;
    if (name && strlen(name) <= MAX_NAME && id_check(name, &ignored))
        return name;
    free(name);
    const char *end = url + strcspn(url, "?");
    const char *start = end;
    while (start[-1] != '/' && end - start < MAX_NAME)
        start--;
    return memory_format("%.*s", (int)(end - start), start);
}

/* With the time of the last change of status, which no program can set back. */
static uint64_t make_stamp(const struct stat *status)
{
    if (clock_wall() - (double)status->st_ctim.tv_sec < TIME_STEP_SECONDS + 1)
        return 0;
    const int64_t facts[] = {(int64_t)status->st_ino, status->st_size,
                             status->st_mtim.tv_sec,  status->st_mtim.tv_nsec,
                             status->st_ctim.tv_sec,  status->st_ctim.tv_nsec};
    uint64_t stamp = FINGERPRINT_EMPTY;
    for (size_t i = 0; i < ARRAY_LENGTH(facts); i++)
        stamp = fingerprint_add_number(stamp, (uint64_t)facts[i]);
    return stamp;
}

static struct media_file *look_for(const struct package *package, const struct segment *segment,
                                   struct arena *arena)
{
    struct media_file *file = arena_allocate(arena, 1, sizeof *file);
    char *name = make_name(package, segment->url);
    *file = (struct media_file){.url = arena_copy_text(arena, segment->url),
                                .name = arena_copy_text(arena, name),
                                .size = -1};
    free(name);
    struct stat status;
    char *path = segment->by_query ? NULL : package_find(package, segment->url, &status);
    if (path) {
        file->path = arena_copy_text(arena, path);
        file->size = status.st_size;
        file->stamp = make_stamp(&status);
    }
    free(path);
    return file;
}

static const char *keep(struct arena *arena, char *text)
{
    const char *kept = text ? arena_copy_text(arena, text) : NULL;
    free(text);
    return kept;
}

void media_files_ask(const struct import_host *host, struct media_file *const *files, size_t count,
                     struct arena *arena)
{
    struct host_question *questions = memory_allocate(count, sizeof *questions);
    struct media_file **subjects = memory_allocate(count, sizeof(struct media_file *));
    size_t asked = 0;
    for (size_t i = 0; i < count; i++) {
        if (files[i]->asked || !reference_has_origin(files[i]->url))
            continue;
        files[i]->asked = true;
        subjects[asked] = files[i];
        questions[asked++].url = files[i]->url;
    }
    if (asked)
        host->ask(host->context, questions, asked);
    for (size_t i = 0; i < asked; i++) {
        struct media_file *file = subjects[i];
        if (!file->path)
            file->size = questions[i].size;
        file->validator = keep(arena, questions[i].validator);
        file->fault = keep(arena, questions[i].fault);
        file->fault_kind = questions[i].kind;
    }
    free(subjects);
    free(questions);
}

static bool is_closed(const struct segment *segment)
{
    return segment->ranged && segment->last != MANIFEST_TO_END;
}

/* Either about the files whose sizes are needed, or about all that are not here. */
static void ask_about(const struct manifest *manifest, struct media_file **files, bool only_needed,
                      struct arena *arena)
{
    struct media_file **chosen =
        memory_allocate(manifest->segment_count, sizeof(struct media_file *));
    size_t count = 0;
    for (size_t i = 0; i < manifest->segment_count; i++) {
        const struct segment *segment = &manifest->segments[i];
        bool needed = !is_closed(segment) || manifest->import->settings.whole_files;
        /* Beside a local manifest, only the disk says whether there is a further segment. */
        bool doubtful = segment->role == SEGMENT_BEYOND && !manifest->file->url;
        if (!files[i]->path && !doubtful && (needed || !only_needed))
            chosen[count++] = files[i];
    }
    media_files_ask(&manifest->import->host, chosen, count, arena);
    free(chosen);
}

struct media_file **media_files_find(const struct manifest *manifest, struct arena *arena)
{
    const struct import_settings *settings = &manifest->import->settings;
    size_t count = manifest->segment_count;
    struct media_file **files = memory_allocate(count, sizeof(struct media_file *));
    struct media_file **distinct = memory_allocate(count, sizeof(struct media_file *));
    struct lookup urls = {0};
    for (size_t i = 0; i < count; i++) {
        const struct segment *segment = &manifest->segments[i];
        struct media_file **file = &distinct[lookup_add(&urls, segment->url)];
        if (!*file)
            *file = look_for(&manifest->package, segment, arena);
        if (is_closed(segment) && segment->last >= (*file)->extent)
            (*file)->extent = segment->last + 1;
        files[i] = *file;
    }
    lookup_free(&urls);
    free(distinct);
    if (settings->head == IMPORT_HEAD_ALWAYS ||
        (settings->head == IMPORT_HEAD_REMOTE && manifest->file->url)) {
        /* In two rounds, so that a host which is asked only for validators holds up no size. */
        ask_about(manifest, files, true, arena);
        ask_about(manifest, files, false, arena);
    }
    return files;
}
