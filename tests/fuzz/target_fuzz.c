/* A request's path and query. Any text must also survive as an id and as a query value. */
#include "fuzz.h"

#include "base/memory.h"
#include "http/target.h"

#define PATTERN "/v1/nodes/{id}/plan"

static void parse_as_target(const char *text)
{
    struct http_target target;
    const char *parameters[HTTP_MAX_SEGMENTS];
    if (!http_target_parse(&target, text)) {
        if (http_target_match(&target, PATTERN, parameters))
            assert(target.segment_count == 4 && parameters[0][0]);
        for (size_t i = 0; i < target.query_count; i++)
            assert(http_target_query(&target, target.query[i].name) == target.query[i].value);
        const char *unknown = http_target_unknown_query(&target, "zone wait");
        assert(!unknown || (strcmp(unknown, "zone") != 0 && strcmp(unknown, "wait") != 0));
    }
    http_target_clear(&target);
}

static void carry_as_id(const char *id)
{
    char *encoded = http_target_encode(id);
    char *text = memory_format("/v1/nodes/%s/plan?zone=%s", encoded, encoded);
    struct http_target target;
    const char *parameters[HTTP_MAX_SEGMENTS];
    bool matched =
        !http_target_parse(&target, text) && http_target_match(&target, PATTERN, parameters);
    assert(matched && strcmp(parameters[0], id) == 0);
    assert(strcmp(http_target_query(&target, "zone"), id) == 0);
    http_target_clear(&target);
    free(text);
    free(encoded);
}

int fuzz_one(const char *data, size_t size)
{
    char *text = memory_format("%.*s", (int)size, data);
    parse_as_target(text);
    if (*text)
        carry_as_id(text);
    free(text);
    return 0;
}
