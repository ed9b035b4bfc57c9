/* CSV sheets: what the reader accepts is a valid update, with or without derived neighbours. */
#include "fuzz.h"

#include <stdlib.h>

#include "base/decode.h"
#include "import/reach.h"
#include "import/sheet/sheet.h"

static void check_warning(void *context, const char *message)
{
    (void)context;
    assert(strncmp(message, "sheet: ", 7) == 0);
}

static void check_sheet(const struct import_file *file)
{
    struct import import;
    struct error error = {0};
    struct buffer out = {0};
    import_open(&import, (struct import_settings){0}, (struct import_host){.warn = check_warning});
    if (sheet_reader.read(&import, file, &error)) {
        if (!reach_derive(builder_nodes(import.builder), 1e6, REACH_DEFAULT, &error))
            fuzz_check_refusal(&error);
        /* Only a rule about a whole content can still fail. */
        bool valid = import_finish(&import, &out, &error);
        assert(valid || strncmp(error.pointer, "/contents/", 10) == 0);
    } else {
        fuzz_check_refusal(&error);
    }
    buffer_free(&out);
    import_close(&import);
}

int fuzz_one(const char *data, size_t size)
{
    struct import_file file = {.path = "sheet", .name = "sheet", .bytes = {data, size}};
    struct decoded decoded;
    struct error error;
    if (decode_text(file.bytes, IMPORT_FILE_LIMIT, DECODE_UNCHECKED, &decoded, &error)) {
        file.text = decoded.text;
        check_sheet(&file);
    }
    buffer_free(&decoded.storage);
    return 0;
}
