/* Maps a manifest's URLs to local files. */
#include "import/manifest/package.h"

#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "import/manifest/reference.h"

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

void package_open(struct package *package, const char *path, const char *root, const char *base_url)
{
    *package = (struct package){.folder = folder_of(path), .root_url = reference_of_root(base_url)};
    bool inside = root && strncmp(package->folder, root, strlen(root)) == 0;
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
static char *find_in(const char *folder, const char *folder_url, const char *url, int64_t *size)
{
    char *below = folder_url ? reference_path_below(url, folder_url) : NULL;
    char *path = below ? memory_format("%s%s", folder, below) : NULL;
    free(below);
    struct stat status;
    if (path && stat(path, &status) == 0 && S_ISREG(status.st_mode)) {
        *size = status.st_size;
        return path;
    }
    free(path);
    return NULL;
}

static char *find(const struct package *package, const char *url, int64_t *size)
{
    char *path = find_in(package->root, package->root_url, url, size);
    return path ? path : find_in(package->folder, package->alias_url, url, size);
}

int64_t package_size(const struct package *package, const char *url)
{
    int64_t size = -1;
    free(find(package, url, &size));
    return size;
}

bool package_read(const struct package *package, const char *url, size_t limit,
                  struct buffer *bytes, struct error *error)
{
    int64_t size = 0;
    char *path = find(package, url, &size);
    char *real = path ? realpath(path, NULL) : NULL;
    bool read = real && strncmp(real, package->root, strlen(package->root)) == 0
                    ? text_read_file_up_to(real, limit, bytes, error)
                    : error_set(error, ERROR_INVALID,
                                "no such file in the master playlist's folder or below it. Put "
                                "it there; a full URL must start with --base-url");
    free(real);
    free(path);
    return read;
}
