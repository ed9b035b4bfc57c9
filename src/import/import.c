/* Unpacks and decodes each file, and hands it to the reader of its format. */
#include "import/import.h"

#include <string.h>

#include "base/gzip.h"
#include "base/memory.h"
#include "base/url.h"
#include "import/manifest/dash.h"
#include "import/manifest/digest_cache.h"
#include "import/manifest/hls.h"
#include "import/manifest/items.h"
#include "import/manifest/merging.h"
#include "import/manifest/package.h"
#include "import/manifest/reference.h"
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
                              .digests = digest_cache_create(settings.digest_cache),
                              .owners = json_object(),
                              .covered = json_object()};
}

void import_close(struct import *import)
{
    builder_free(import->builder);
    digest_cache_free(import->digests);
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

static struct text view(const struct buffer *bytes)
{
    return (struct text){bytes->data ? bytes->data : "", bytes->length};
}

static bool recognise(struct import_input *input, size_t limit, struct error *error)
{
    struct import_file *file = &input->file;
    if (gzip_is_packed(file->bytes)) {
        if (!gzip_unpack(file->bytes, limit, &input->unpacked, error))
            return false;
        file->bytes = view(&input->unpacked);
    }
    if (!decode_text(file->bytes, limit, DECODE_UNCHECKED, &input->decoded, error))
        return false;
    file->text = input->decoded.text;
    if (!file->text.length)
        return error_set(error, ERROR_SYNTAX, "the file is empty");
    size_t at = 0;
    while (at + 1 < ARRAY_LENGTH(readers) && !readers[at]->recognises(file->text))
        at++;
    input->reader = readers[at];
    return true;
}

static struct import_file describe_local(const char *path, struct text bytes)
{
    return (struct import_file){
        .path = path, .name = strcmp(path, "-") ? path : "standard input", .bytes = bytes};
}

bool import_take(const char *path, struct text bytes, struct import_input *input,
                 struct error *error)
{
    input->file = describe_local(path, bytes);
    return recognise(input, IMPORT_FILE_LIMIT, error);
}

bool import_load(const struct import *import, const char *location, size_t limit,
                 struct import_input *input, struct error *error)
{
    if (!url_has_web_scheme(location)) {
        if (!text_read_file_up_to(location, limit, &input->stored, error))
            return false;
        input->file = describe_local(location, view(&input->stored));
        return recognise(input, limit, error);
    }
    char *url = reference_of_document(location);
    bool fetched = url ? import->host.fetch(import->host.context, url, limit, &input->stored,
                                            &input->url, error)
                       : error_set(error, ERROR_INVALID, "this is not a valid URL");
    if (fetched) {
        input->url_path = reference_decode_path(url);
        input->file = (struct import_file){.path = input->url_path,
                                           .name = text_conceal(location),
                                           .bytes = view(&input->stored),
                                           .url = input->url};
    }
    free(url);
    return fetched && recognise(input, limit, error);
}

void import_unload(struct import_input *input)
{
    buffer_free(&input->decoded.storage);
    buffer_free(&input->unpacked);
    buffer_free(&input->stored);
    free(input->url);
    free(input->url_path);
}

bool import_is_manifest(const struct import_input *input)
{
    return input->reader != &sheet_reader;
}

void import_foresee(struct import *import, const struct import_input *input)
{
    if (input->reader->foresee)
        input->reader->foresee(import, &input->file);
}

bool import_list(struct import *import, const struct import_input *input,
                 struct presentation **presentation, struct error *error)
{
    import->listed = NULL;
    bool listed = input->reader->read(import, &input->file, error);
    *presentation = import->listed;
    if (*presentation)
        (*presentation)->format = input->reader == &dash_reader ? "dash" : "hls";
    return listed;
}

static void foresee_all(struct import *import, const struct import_input *inputs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (import_is_manifest(&inputs[i]) && !inputs[i].file.url)
            package_widen_root(&import->root, inputs[i].file.path);
    for (size_t i = 0; i < count; i++)
        import_foresee(import, &inputs[i]);
}

/* Manifests are listed before anything is added, since a later one may share files with them. */
bool import_add(struct import *import, const struct import_input *inputs, size_t count,
                size_t *culprit, struct error *error)
{
    struct presentation **presentations = memory_allocate(count, sizeof(struct presentation *));
    foresee_all(import, inputs, count);
    bool added = true;
    for (size_t i = 0; added && i < count; *culprit = i++)
        if (import_is_manifest(&inputs[i]))
            added = import_list(import, &inputs[i], &presentations[i], error);
    if (added)
        merging_pair_formats(presentations, count);
    for (size_t i = 0; added && i < count; *culprit = i++) {
        if (presentations[i])
            added = items_add(import, presentations[i], error);
        else if (!import_is_manifest(&inputs[i]))
            added = inputs[i].reader->read(import, &inputs[i].file, error);
    }
    for (size_t i = 0; i < count; i++)
        presentation_free(presentations[i]);
    free(presentations);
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
