/* An agent's table of routes: reading it, and finding URLs in it. The tables are synthetic. */
#include "support/unit.h"

#include <string.h>

#include "agent/serve/routes.h"
#include "base/memory.h"
#include "model/route_reader.h"
#include "model/route_writer.h"

static const char whole[] =
    "{'node':'a','tag':'1','later':{'x':[1]},'more':[[],2],'contents':["
    " {'content':'film','later':1,'items':["
    "  {'id':'none','files':[]},"
    "  {'id':'mixed','digests':true,'later':1,'files':["
    "   {'url':'http://o.example/f/init.mp4','size':7,'later':1},"
    "   {'url':'http://o.example/f/$Number%03d$.m4s?v=3','first':5,'count':100,'later':1},"
    "   {'url':'http://o.example/f/end.mp4','range':[0,9]},"
    "   {'url':'http://o.example/f/end.mp4','range':[10,29]}]},"
    "  {'id':'paths','files':[{'url':'/root.mp4'},{'url':'below.mp4'},{'url':'../up.mp4'}]}]},"
    " {'content':'twin','items':[{'id':'0','files':[{'url':'http://o.example/f/init.mp4'}]}]}],"
    "'nodes':[{'id':'a','serve_url':null,'reach':1,'trusted':true},"
    " {'id':'b','serve_url':'http://b','reach':0.5,'trusted':true,'later':1},"
    " {'id':'c','serve_url':'http://c','reach':0.7,'trusted':true},"
    " {'id':'phone','serve_url':'http://phone','reach':0.9,'trusted':false}],"
    "'holders':["
    " {'content':'film','later':1,'nodes':[{'node':'b','holds':[[0,2]],'later':1},"
    "  {'node':'c','planned':[[1,1]]},{'node':'phone','holds':[[1,1]]}]},"
    " {'content':'twin','nodes':[{'node':'a','planned':[[0,0]]},{'node':'c','holds':[[0,0]]}]}]}";

/* Feeds a byte at a time, with double quotes for single ones. */
static bool read_table(const char *text, const struct route_edition *held,
                       struct route_edition *read, struct error *error)
{
    struct route_reader reader;
    route_reader_start(&reader, held);
    for (; *text; text++)
        route_reader_feed(&reader, (struct text){*text == '\'' ? "\"" : text, 1});
    bool good = route_reader_finish(&reader, "a", read, error);
    route_reader_clear(&reader);
    return good;
}

struct routes_fixture {
    struct routes *routes;
    struct route_edition edition;
};

static void take_table(struct routes_fixture *fixture, const char *text)
{
    struct route_edition read;
    struct error error;
    if (!read_table(text, &fixture->edition, &read, &error))
        fail_msg("%s %s", error.pointer, error.detail);
    refcount_release(fixture->edition.table);
    fixture->edition = read;
    routes_set_table(fixture->routes, read.table);
}

static int set_up(void **state)
{
    struct routes_fixture *fixture = memory_allocate(1, sizeof *fixture);
    fixture->routes = routes_create("a", "https://own.example/vod/hd");
    take_table(fixture, whole);
    *state = fixture;
    return 0;
}

static int tear_down(void **state)
{
    struct routes_fixture *fixture = *state;
    routes_free(fixture->routes);
    refcount_release(fixture->edition.table);
    free(fixture);
    return 0;
}

/* Files are "item@position:size", with "*" if own. A planned node has a "?", an unfit one a "!". */
static void assert_route(const struct routes_fixture *fixture, const char *url, const char *range,
                         const char *expected)
{
    struct route route;
    struct byte_range asked = byte_range_parse(range);
    routes_find(fixture->routes, url, &asked, &route);
    struct buffer text = {0};
    for (const struct route_file *file = route.files; file < route.files + route.file_count; file++)
        buffer_add_format(&text, " %s@%d:%d%s", strchr(file->key.key, PAIR_SEPARATOR) + 1,
                          (int)file->position, (int)file->size, file->is_own ? "*" : "");
    for (size_t i = 0; i < route.node_count; i++)
        buffer_add_format(&text, " %s%s%s", route.nodes[i].id, route.nodes[i].holds ? "" : "?",
                          route.nodes[i].serves_viewers ? "" : "!");
    assert_string_equal(text.length ? text.data + 1 : "", expected);
    buffer_free(&text);
    route_clear(&route);
}

static void assert_whole_table(const struct routes_fixture *fixture)
{
    static const char *const cases[][3] = {
        {"https://O.example/f/init.mp4", "", "mixed@0:7 0@0:-1* phone! c b"},
        {"http://o.example/f/005.m4s?v=3", "", "mixed@1:-1 phone! c? b"},
        {"http://o.example/f/104.m4s?v=3", "3-4", "mixed@100:-1 phone! c? b"},
        {"http://o.example/f/end.mp4", "12-29", "mixed@102:20 phone! c? b"},
        {"http://own.example/root.mp4", "", "paths@0:-1 b"},
        {"http://own.example/vod/hd/below.mp4", "", "paths@1:-1 b"},
        {"http://own.example/vod/up.mp4", "", "paths@2:-1 b"},
        {"http://own.example/below.mp4", "", ""},
        {"http://own.example/vod/hd/root.mp4", "", ""},
        {"http://o.example/root.mp4", "", ""},
        {"http://own.example/f/init.mp4", "", ""},
        {"http://o.example/f/105.m4s?v=3", "", ""},
        {"http://o.example/f/005.m4s", "", ""},
        {"http://o.example/f/005.m4s?v=3&w=1", "", ""},
        {"http://o.example/f/end.mp4", "", ""},
        {"http://o.example/f/end.mp4", "9-10", ""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_route(fixture, cases[i][0], cases[i][1], cases[i][2]);
    assert_true(routes_know_origin(fixture->routes, "https://O.EXAMPLE:443/any"));
    assert_true(routes_know_origin(fixture->routes, "http://own.example"));
    assert_false(routes_know_origin(fixture->routes, "http://o.example:81/f/init.mp4"));
}

static void a_table_answers_the_same_once_it_is_saved_and_read(void **state)
{
    struct routes_fixture *fixture = *state;
    assert_whole_table(fixture);
    struct buffer saved = {0};
    route_writer_save(fixture->edition.table, "a", "2", &saved);
    assert_non_null(strstr(saved.data, "\"digests\":true"));
    take_table(fixture, saved.data);
    assert_string_equal(fixture->edition.tag, "2");
    assert_whole_table(fixture);
    buffer_free(&saved);
}

static void a_delta_replaces_contents_and_leaves_a_route_in_use_alone(void **state)
{
    struct routes_fixture *fixture = *state;
    struct route before;
    routes_find(fixture->routes, "http://own.example/root.mp4", NULL, &before);
    take_table(fixture, "{'node':'a','tag':'2','base':'1','untrusted_serve_viewers':true,"
                        "'nodes':[{'id':'d','serve_url':'http://d','reach':0.1}],'holders':["
                        "{'content':'film','nodes':[]},"
                        "{'content':'twin','nodes':[{'node':'d','holds':[[0,0]]}]}]}");
    assert_route(fixture, "http://o.example/f/init.mp4", "", "0@0:-1 d");
    assert_route(fixture, "http://own.example/root.mp4", "", "");
    assert_false(routes_know_origin(fixture->routes, "http://own.example"));
    assert_string_equal(before.nodes[0].serve_url, "http://b");
    route_clear(&before);
}

static void a_table_that_does_not_fit_is_refused(void **state)
{
    static const char *const cases[][2] = {
        {"{'node':'b','holders':[]}", "not those of"},
        {"{'node':'a'}", "no list of holders"},
        {"{'node':'a','base':'0','holders':[]}", "not from the table in hand"},
        {"{'node':'a','holders':[{'content':'new','nodes':[{'node':'b'}]}]}",
         "files are not known"},
        {"{'node':'a','holders':[{'content':'film','nodes':[{'node':'b'}]}]}", "among the nodes"},
        {"{'node':'a','nodes':[{'id':'b','reach':1}],"
         "'holders':[{'content':'film','nodes':[{'node':'b','holds':[[1,3]]}]}]}",
         "from 1 to 2"},
        {"{'node':'a','contents':[{'content':'c','items':[{'id':'0','files':"
         "[{'url':'/plain','count':2}]}]}],'holders':[]}",
         "$Number$"},
    };
    const struct routes_fixture *fixture = *state;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct route_edition read;
        struct error error;
        assert_false(read_table(cases[i][0], &fixture->edition, &read, &error));
        if (!strstr(error.detail, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.detail);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_table_answers_the_same_once_it_is_saved_and_read),
        TEST(a_delta_replaces_contents_and_leaves_a_route_in_use_alone),
        TEST(a_table_that_does_not_fit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
