/* Imports an HLS playlist. What follows a form feed is every playlist that it names. */
#include "manifests.h"

#include "base/memory.h"
#include "import/manifest/package.h"

static struct text named;

/* The linker puts this in place of package_read(); see fuzz.mk. */
bool read_named(const struct package *package, const char *url, size_t limit, struct buffer *bytes,
                char **final_url, struct error *error) __asm__("__wrap_package_read");

bool read_named(const struct package *package, const char *url, size_t limit, struct buffer *bytes,
                char **final_url, struct error *error)
{
    (void)package;
    *final_url = memory_copy_text(url);
    buffer_add(bytes, named.data, named.length);
    return named.length <= limit || error_set(error, ERROR_TOO_LARGE, "it is too large");
}

int fuzz_one(const char *data, size_t size)
{
    named = (struct text){data, size};
    manifests_check(fuzz_next_part(&named));
    return 0;
}
