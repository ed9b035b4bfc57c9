/* A table of routes: once it has been read and saved, it must read back the same. */
#include "fuzz.h"

#include <stdlib.h>

#include "model/route_reader.h"
#include "model/route_request.h"
#include "model/route_writer.h"

static bool read_table(struct text text, struct route_edition *read, struct error *error)
{
    struct route_edition none = {0};
    struct route_reader reader;
    route_reader_start(&reader, &none);
    route_reader_feed(&reader, text);
    bool good = route_reader_finish(&reader, "a", read, error);
    route_reader_clear(&reader);
    return good;
}

static size_t count_matches(const struct route_table *table)
{
    struct route_request request = {"http://o/f/7.m4s", {true, 2, 3}, .origin = "http://o/f"};
    struct url_matches found = route_request_match(&request, &table->urls);
    free(found.matches);
    return found.count;
}

int fuzz_one(const char *data, size_t size)
{
    struct route_edition first, second;
    struct error error = {0};
    if (!read_table((struct text){data, size}, &first, &error)) {
        fuzz_check_refusal(&error);
        return 0;
    }
    struct buffer saved = {0};
    route_writer_save(first.table, "a", "tag", &saved);
    bool good = read_table(fuzz_view(&saved), &second, &error);
    assert(good && tree_count(&first.table->entries) == tree_count(&second.table->entries));
    assert(!count_matches(first.table) == !count_matches(second.table));
    refcount_release(first.table);
    refcount_release(second.table);
    buffer_free(&saved);
    return 0;
}
