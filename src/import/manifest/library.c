/* Keeps a few titles open, since a later manifest in their folder may describe the same files. */
#include "import/manifest/library.h"

#include <string.h>

#include "base/memory.h"
#include "base/url.h"
#include "import/manifest/manifest.h"
#include "import/manifest/merging.h"

#define MAX_OPEN_TITLES 8

struct open_title {
    struct library_title title;
    const struct manifest_source *source; /* its first */
};

struct library {
    struct import *import;
    struct library_visitor visitor;
    struct open_title open[MAX_OPEN_TITLES];
    size_t open_count;
    json_t *failed; /* a set of the sources' titles */
    bool stopped;
};

static bool load(struct library *library, const struct manifest_source *source,
                 struct import_input *input, struct error *error)
{
    if (!import_load(library->import, source->location, MANIFEST_MAX_BYTES, input, error))
        return false;
    input->file.root = source->root;
    input->file.root_url = source->root_url;
    return import_is_manifest(input) ||
           error_set(error, ERROR_INVALID, "this is neither a DASH manifest nor an HLS playlist");
}

/* Finds the playlists that masters cover, and so are no packages. Errors are left for later. */
static void foresee_all(struct library *library, const struct sources *sources)
{
    for (size_t i = 0; sources->count > 1 && i < sources->count; i++) {
        struct import_input input = {0};
        struct error ignored;
        if (!sources->list[i].is_dash && load(library, &sources->list[i], &input, &ignored))
            import_foresee(library->import, &input);
        import_unload(&input);
        library->visitor.progress(library->visitor.context, 0, sources->count);
    }
}

static void close_title(struct library *library, size_t index)
{
    struct open_title *open = &library->open[index];
    open->title.has_failure = json_object_get(library->failed, open->source->title);
    if (!library->stopped)
        library->stopped = !library->visitor.take(library->visitor.context, &open->title);
    presentation_free(open->title.presentation);
    memmove(open, open + 1, (--library->open_count - index) * sizeof *open);
}

static bool is_within(const char *path, const char *folder)
{
    size_t length = strlen(folder);
    return !length || (text_starts_with(path, folder) && (!path[length] || path[length] == '/'));
}

/* Closes the titles whose folders the sources have left. */
static void close_passed(struct library *library, const struct manifest_source *next)
{
    for (size_t i = 0; i < library->open_count;) {
        const struct manifest_source *source = library->open[i].source;
        if (next && (library->import->settings.title || is_within(next->folder, source->folder) ||
                     strcmp(next->title, source->title) == 0))
            i++;
        else
            close_title(library, i);
    }
}

/* Two manifests of one format with no file in common are two videos, whatever their paths say. */
static bool belongs(const struct open_title *open, const struct manifest_source *source,
                    const struct presentation *presentation)
{
    const struct presentation *kept = open->title.presentation;
    bool has_title = strcmp(open->source->title, source->title) == 0;
    if (has_title && strcmp(kept->format, presentation->format) != 0)
        return true;
    return (has_title || strcmp(open->source->folder, source->folder) == 0) &&
           merging_is_one_title(kept, presentation);
}

/* Takes over the presentation. */
static bool add(struct library *library, const struct manifest_source *source,
                struct presentation *presentation, struct error *error)
{
    for (size_t i = library->open_count; i-- > 0;) {
        struct open_title *open = &library->open[i];
        if (belongs(open, source, presentation)) {
            merging_join(open->title.presentation, presentation);
            open->title.is_complete |= source->is_complete;
            return true;
        }
        if (strcmp(open->title.presentation->title, presentation->title) == 0) {
            error_set(error, ERROR_CONFLICT,
                      "the title \"%s\" already comes from %s, which has other files; publish this "
                      "one by itself, with a --title of its own",
                      presentation->title, open->title.presentation->source);
            presentation_free(presentation);
            return false;
        }
    }
    if (library->open_count == MAX_OPEN_TITLES)
        close_title(library, 0);
    library->open[library->open_count++] =
        (struct open_title){{presentation, source->is_complete, false}, source};
    return true;
}

static bool is_covered(const struct library *library, const struct manifest_source *source)
{
    struct import_file file = {.path = source->location};
    return !url_has_web_scheme(source->location) && manifest_is_covered(library->import, &file);
}

static bool read_source(struct library *library, const struct manifest_source *source,
                        struct error *error)
{
    struct import_input input = {0};
    struct presentation *presentation = NULL;
    /* What is wrong with a covered playlist is reported for its master. */
    bool listed = load(library, source, &input, error)
                      ? import_list(library->import, &input, &presentation, error)
                      : is_covered(library, source);
    import_unload(&input);
    if (!presentation)
        return listed;
    const char *title = library->import->settings.title;
    presentation->title = title ? title : source->title;
    return add(library, source, presentation, error);
}

void library_read(struct import *import, const struct sources *sources,
                  struct library_visitor visitor)
{
    struct library library = {.import = import, .visitor = visitor, .failed = json_object()};
    foresee_all(&library, sources);
    for (size_t i = 0; i < sources->count && !library.stopped; i++) {
        const struct manifest_source *source = &sources->list[i];
        struct error error;
        close_passed(&library, source);
        if (!read_source(&library, source, &error)) {
            visitor.failed(visitor.context, source->location, error.detail);
            if (error.kind != ERROR_CONFLICT)
                json_object_set_new_nocheck(library.failed, source->title, json_true());
        }
        visitor.progress(visitor.context, i + 1, sources->count);
    }
    close_passed(&library, NULL);
    json_decref(library.failed);
}
