/* Reads the options about manifests. */
#include "cli/manifest_options.h"

#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/manifest/reference.h"
#include "model/id.h"

static const char *const version_names[] = {[IMPORT_VERSIONS_AUTO] = "auto",
                                            [IMPORT_VERSIONS_DIGESTS] = "digests",
                                            [IMPORT_VERSIONS_NONE] = "none"};

static struct import_settings *import_of(void *settings)
{
    return &((struct manifest_options *)settings)->import;
}

const char *manifest_options_set_title(void *settings, const char *text)
{
    import_of(settings)->title = text;
    struct error ignored;
    return id_check(text, &ignored) ? NULL : "must be UTF-8 text of 1 to 255 bytes, on one line";
}

const char *manifest_options_set_base_url(void *settings, const char *text)
{
    import_of(settings)->base_url = text;
    char *url = reference_of_root(text);
    const char *fault = url ? NULL : "must be an http:// or https:// URL without a query";
    free(url);
    return fault;
}

const char *manifest_options_set_whole_files(void *settings, const char *text)
{
    (void)text;
    import_of(settings)->whole_files = true;
    return NULL;
}

const char *manifest_options_set_bandwidth(void *settings, const char *text)
{
    double *bandwidth = &import_of(settings)->bandwidth;
    return units_parse_number(text, bandwidth) || *bandwidth < 1
               ? "must be bits a second, such as 128000 or 3e6"
               : NULL;
}

const char *manifest_options_set_head(void *settings, const char *text)
{
    (void)text;
    import_of(settings)->head = IMPORT_HEAD_ALWAYS;
    return NULL;
}

const char *manifest_options_set_no_head(void *settings, const char *text)
{
    (void)text;
    import_of(settings)->head = IMPORT_HEAD_NEVER;
    return NULL;
}

const char *manifest_options_set_versions(void *settings, const char *text)
{
    for (size_t i = 0; i < ARRAY_LENGTH(version_names); i++) {
        if (strcmp(text, version_names[i]) == 0) {
            import_of(settings)->versions = (enum import_versions)i;
            return NULL;
        }
    }
    return "must be auto, digests or none";
}

void manifest_options_describe_versions(const void *settings, struct buffer *out)
{
    (void)settings;
    buffer_add_text(out, "auto, digests or none; default auto");
}

const char *manifest_options_set_origin_ca(void *settings, const char *text)
{
    ((struct manifest_options *)settings)->origin_ca = text;
    return access(text, R_OK) == 0 ? NULL : "must be a file that can be read";
}

char *manifest_options_find_cache(void)
{
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if (text_starts_with(cache, "/"))
        return memory_format("%s/ggap/digests.db", cache);
    return text_starts_with(home, "/") ? memory_format("%s/.cache/ggap/digests.db", home) : NULL;
}
