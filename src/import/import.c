#include "import/import.h"

#include <string.h>

#include "base/decode.h"
#include "base/gzip.h"
#include "base/memory.h"
#include "import/reach.h"
#include "import/sheet.h"
#include "model/update.h"

/* The first that recognises a file reads it. */
static const struct import_reader *const readers[] = {
    &sheet_reader,
    NULL,
};

void import_open(struct import *import, struct import_settings settings, struct import_host host)
{
    *import = (struct import){.settings = settings, .host = host, .builder = builder_create()};
}

void import_close(struct import *import)
{
    builder_free(import->builder);
}

void import_warn(const struct import *import, const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *cause = memory_format_list(format, arguments);
    va_end(arguments);
    char *message = memory_format("%s%s%s", name ? name : "", name ? ": " : "", cause);
    import->host.warn(import->host.context, message);
    free(message);
    free(cause);
}

static bool read_file(struct import *import, const struct import_file *file, struct error *error)
{
    for (const struct import_reader *const *reader = readers; *reader; reader++)
        if (!(*reader)->recognises || (*reader)->recognises(file->text))
            return (*reader)->read(import, file, error);
    return error_set(error, ERROR_SYNTAX, "not a DASH manifest, an HLS playlist or a CSV sheet");
}

bool import_add(struct import *import, const char *path, struct text bytes, struct error *error)
{
    struct import_file file = {path, strcmp(path, "-") ? path : "standard input", bytes, {0}};
    struct buffer unpacked = {0};
    struct decoded decoded = {0};
    bool good = true;
    if (gzip_is_packed(bytes)) {
        good = gzip_unpack(bytes, IMPORT_FILE_LIMIT, &unpacked, error);
        file.bytes = (struct text){unpacked.data ? unpacked.data : "", unpacked.length};
    }
    good = good && decode_text(file.bytes, IMPORT_FILE_LIMIT, DECODE_UNCHECKED, &decoded, error);
    file.text = decoded.text;
    good = good && read_file(import, &file, error);
    buffer_free(&decoded.storage);
    buffer_free(&unpacked);
    return good;
}

bool import_finish(struct import *import, struct buffer *out, struct error *error)
{
    if (import->settings.reach_within > 0 &&
        !reach_derive(builder_nodes(import->builder), import->settings.reach_within,
                      import->settings.reach > 0 ? import->settings.reach : REACH_DEFAULT, error))
        return false;
    builder_write(import->builder, out);
    /* Some rules concern a whole content, which no single addition shows. */
    struct update *update = update_parse(out->data, out->length, error);
    bool valid = update != NULL;
    update_free(update);
    return valid;
}
