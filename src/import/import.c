/* Unpacks and decodes each file, and hands it to the reader of its format. */
#include "import/import.h"

#include <string.h>

#include "base/decode.h"
#include "base/gzip.h"
#include "base/memory.h"
#include "import/manifest/dash.h"
#include "import/manifest/hls.h"
#include "import/reach.h"
#include "import/sheet/sheet.h"
#include "model/update.h"

/* The first that recognises a file reads it. The last takes every file. */
static const struct import_reader *const readers[] = {&dash_reader, &hls_reader, &sheet_reader};

void import_open(struct import *import, struct import_settings settings, struct import_host host)
{
    *import = (struct import){.settings = settings,
                              .host = host,
                              .builder = builder_create(),
                              .owners = json_object(),
                              .covered = json_object()};
}

void import_close(struct import *import)
{
    builder_free(import->builder);
    json_decref(import->owners);
    json_decref(import->covered);
    free(import->root);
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

/* A file, its reader, and the memory behind its views. */
struct opened {
    struct import_file file;
    const struct import_reader *reader;
    struct buffer unpacked;
    struct decoded decoded;
};

static bool open_file(struct opened *opened, const char *path, struct text bytes,
                      struct error *error)
{
    *opened = (struct opened){
        .file = {path, strcmp(path, "-") ? path : "standard input", bytes, {0}, NULL}};
    if (gzip_is_packed(bytes)) {
        if (!gzip_unpack(bytes, IMPORT_FILE_LIMIT, &opened->unpacked, error))
            return false;
        opened->file.bytes = (struct text){opened->unpacked.data ? opened->unpacked.data : "",
                                           opened->unpacked.length};
    }
    if (!decode_text(opened->file.bytes, IMPORT_FILE_LIMIT, DECODE_UNCHECKED, &opened->decoded,
                     error))
        return false;
    opened->file.text = opened->decoded.text;
    if (!opened->file.text.length)
        return error_set(error, ERROR_SYNTAX, "the file is empty");
    size_t at = 0;
    while (at + 1 < ARRAY_LENGTH(readers) && !readers[at]->recognises(opened->file.text))
        at++;
    opened->reader = readers[at];
    return true;
}

static void close_file(struct opened *opened)
{
    buffer_free(&opened->decoded.storage);
    buffer_free(&opened->unpacked);
}

void import_foresee(struct import *import, const char *path, struct text bytes)
{
    struct opened opened;
    struct error ignored;
    if (open_file(&opened, path, bytes, &ignored) && opened.reader->foresee)
        opened.reader->foresee(import, &opened.file);
    close_file(&opened);
}

bool import_add(struct import *import, const char *path, struct text bytes, struct error *error)
{
    struct opened opened;
    bool added =
        open_file(&opened, path, bytes, error) && opened.reader->read(import, &opened.file, error);
    close_file(&opened);
    return added;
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
