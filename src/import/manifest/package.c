/* Maps a manifest's URLs to local files, or to its origin. */
#include "import/manifest/package.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "import/manifest/reference.h"

#define PLAYLISTS_SECONDS 300

/* The folder of a file, or the working one for "-". For the caller to free(). */
static char *folder_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    char *given = slash ? memory_format("%.*s/", (int)(slash - path), path) : memory_format("./");
    char *real = realpath(given, NULL);
    if (!real)
        return given;
    char *folder = memory_format("%s%s", real, real[1] ? "/" : "");
    free(real);
    free(given);
    return folder;
}

void package_widen_root(char **root, const char *path)
{
    char *folder = folder_of(path);
    size_t shared = 0;
    for (size_t i = 0; folder[i] && (!*root || (*root)[i] == folder[i]); i++)
        if (folder[i] == '/')
            shared = i + 1;
    folder[shared] = '\0';
    free(*root);
    *root = folder;
}

static void open_remote(struct package *package, const struct import *import,
                        const struct import_file *file)
{
    struct error ignored;
    char *folder_url = reference_resolve(file->url, "./", 0, &ignored);
    int folder_length = (int)(strrchr(file->path, '/') + 1 - file->path);
    *package = (struct package){.folder = memory_format("%.*s", folder_length, file->path),
                                .folder_url = folder_url ? folder_url : memory_copy_text(file->url),
                                .host = &import->host,
                                .deadline = clock_monotonic() + PLAYLISTS_SECONDS};
    package->root_url = memory_copy_text(package->folder_url);
}

void package_open(struct package *package, const struct import *import,
                  const struct import_file *file)
{
    if (file->url) {
        open_remote(package, import, file);
        return;
    }
    const char *root = file->root ? file->root : import->root;
    *package = (struct package){
        .folder = folder_of(file->path),
        .root_url = reference_of_root(file->root ? file->root_url : import->settings.base_url)};
    bool inside = root && text_starts_with(package->folder, root);
    package->root = memory_copy_text(inside ? root : package->folder);
    struct buffer url = {0};
    buffer_add_text(&url, package->root_url);
    reference_add_path(&url, package->folder + strlen(package->root));
    package->folder_url = buffer_take(&url);
}

void package_close(struct package *package)
{
    free(package->root);
    free(package->root_url);
    free(package->folder);
    free(package->folder_url);
    free(package->alias_url);
}

/* The path of the regular file that `url` names, if `folder_url` is that of `folder`. */
static char *find_in(const char *folder, const char *folder_url, const char *url,
                     struct stat *status)
{
    char *below = folder_url ? reference_path_below(url, folder_url) : NULL;
    char *path = below ? memory_format("%s%s", folder, below) : NULL;
    free(below);
    if (path && stat(path, status) == 0 && S_ISREG(status->st_mode))
        return path;
    free(path);
    return NULL;
}

char *package_find(const struct package *package, const char *url, struct stat *status)
{
    if (package->host)
        return NULL;
    char *path = find_in(package->root, package->root_url, url, status);
    return path ? path : find_in(package->folder, package->alias_url, url, status);
}

char *package_find_real(const struct package *package, const char *url)
{
    struct stat status;
    char *path = package_find(package, url, &status);
    char *real = path ? realpath(path, NULL) : NULL;
    free(path);
    return real;
}

static bool read_local(const struct package *package, const char *url, size_t limit,
                       struct buffer *bytes, struct error *error)
{
    char *real = package_find_real(package, url);
    bool read = text_starts_with(real, package->root)
                    ? text_read_file_up_to(real, limit, bytes, error)
                    : error_set(error, ERROR_INVALID,
                                "no such file in the master playlist's folder or below it. Put "
                                "it there; a full URL must start with --base-url");
    free(real);
    if (!read && error->kind == ERROR_SYSTEM)
        error->kind = ERROR_INVALID; /* as for any other input file that cannot be read */
    return read;
}

bool package_read(const struct package *package, const char *url, size_t limit,
                  struct buffer *bytes, char **final_url, struct error *error)
{
    if (!package->host) {
        *final_url = memory_copy_text(url);
        return read_local(package, url, limit, bytes, error);
    }
    if (clock_monotonic() > package->deadline)
        return error_set(error, ERROR_SYSTEM, "the playlists took more than %d s to fetch",
                         PLAYLISTS_SECONDS);
    return package->host->fetch(package->host->context, url, limit, bytes, final_url, error);
}
