/* What the targets for DASH and HLS share. Their manifests lie in a folder that does not exist. */
#ifndef GGAP_FUZZ_MANIFESTS_H
#define GGAP_FUZZ_MANIFESTS_H

#include "fuzz.h"

#include "import/import.h"

static inline void manifests_warn(void *context, const char *message)
{
    (void)context;
    assert(*message);
}

/* A manifest is refused with a cause, or gives an update that the daemon takes. */
static inline void manifests_check(struct text text)
{
    struct import_settings settings = {
        .base_url = text.length % 2 ? "http://origin.example/vod" : NULL,
        .whole_files = text.length % 3 == 0,
        .bandwidth = text.length % 5 ? 8000 : 0,
        .max_segments = 100,
    };
    struct import import;
    struct error error = {0};
    struct buffer out = {0};
    const char *path = "/nonexistent/film/manifest";
    import_open(&import, settings, (struct import_host){.warn = manifests_warn});
    struct import_input input = {0};
    size_t culprit = 0;
    if (import_take(path, text, &input, &error) &&
        import_add(&import, &input, 1, &culprit, &error)) {
        /* Input that is taken for a sheet claims no content. */
        bool valid = import_finish(&import, &out, &error);
        assert(valid || !json_object_size(import.owners));
    } else {
        fuzz_check_refusal(&error);
    }
    buffer_free(&out);
    import_unload(&input);
    import_close(&import);
}

#endif
