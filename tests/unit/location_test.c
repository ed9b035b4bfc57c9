/* From an item's url to its place in the agent's directory. */
#include "support/unit.h"

#include <string.h>

#include "agent/fill/location.h"
#include "base/memory.h"

#define ORIGIN "http://origin.example/vod"

static void urls_become_paths_below_the_directory(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"https://origin.example/a/b.m4s?token=1#t", "a/b.m4s"},
        {"http://origin.example//a%2Fb%20c", "a/b c"},
        {"http://origin.example/../../a", "a"},
        {"http://origin.example/a/..b", "a/..b"},
        {"film/1.m4s", "vod/film/1.m4s"},
        {"/film/1.m4s", "film/1.m4s"},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct location location = {0};
        assert_null(location_resolve(&location, cases[i][0], ORIGIN, &arena));
        assert_string_equal(location.path, cases[i][1]);
    }
    struct location piece = {.ranged = true, .first = 5, .last = 9};
    assert_null(location_resolve(&piece, "/a", ORIGIN, &arena));
    assert_string_equal(piece.path, ".ggap/pieces/5-9/a");
    arena_free(&arena);
}

static void harmful_urls_are_refused_with_their_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"/..%2Fa", "\"..\""}, {"/a%2F.%2Fb", "\"..\""}, {"/.GGAP/a", "reserved"},
        {"/a%00b", "control"}, {"/a/", "folder"},        {"ftp://origin.example/a", "neither http"},
        {NULL, "no url"},
    };
    struct arena arena = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct location location = {0};
        const char *problem = location_resolve(&location, cases[i][0], ORIGIN, &arena);
        assert_true(problem && strstr(problem, cases[i][1]));
    }
    assert_non_null(location_resolve(&(struct location){0}, "/a", NULL, &arena));
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(urls_become_paths_below_the_directory),
        cmocka_unit_test(harmful_urls_are_refused_with_their_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
