/* Reading, refusing, merging and writing nodes and contents, and what a change makes dirty. */
#include "model/reason.h"
#include "support/problem_text.h"

#define NODE(fields) "{'nodes':[{'id':'n','capacity':1," fields "}]}"
#define CONTENT(fields) "{'contents':[{'id':'c','items':[{'id':'i','size':1}]," fields "}]}"
#define ITEM(fields) "{'contents':[{'id':'c','items':[{'id':'i'," fields "}]}]}"
#define SIXTEEN(text) \
    text text text text text text text text text text text text text text text text

struct refusal {
    const char *text;
    enum error_kind kind;
    const char *pointer, *detail;
};

static const struct refusal refusals[] = {
    {" ", ERROR_SYNTAX, "", "empty"},
    {"\xff\xfe{", ERROR_SYNTAX, "", "UTF-16"},
    {"{'nodes':[\n {'id':'\xc3\xb6',}]}", ERROR_SYNTAX, "/nodes/0", "line 2, column 12"},
    {"{'nodes':[{'id':'\xf6'}]}", ERROR_SYNTAX, "/nodes/0", "not UTF-8"},
    {"{'nodes':[],}", ERROR_SYNTAX, "", "expected a key"},
    {"{'typo':[1,", ERROR_SYNTAX, "/typo/1", "ends too early"},
    {"{} {}", ERROR_SYNTAX, "", "more text"},
    {"[]", ERROR_INVALID, "", "must be an object"},
    {"{'node':[]}", ERROR_INVALID, "/node", "nodes, contents and remove"},
    {"{'nodes':{}}", ERROR_INVALID, "/nodes", "must be a list"},
    {"{'nodes':[],'nodes':[]}", ERROR_INVALID, "/nodes", "twice"},
    {"{'nodes':[7]}", ERROR_INVALID, "/nodes/0", "an object"},
    {"{'nodes':[{'capacity':1}]}", ERROR_INVALID, "/nodes/0/id", "missing"},
    {"{'nodes':[{'id':'n'}]}", ERROR_INVALID, "/nodes/0/capacity", "missing"},
    {"{'nodes':[{'id':'n','capacity':null}]}", ERROR_INVALID, "/nodes/0/capacity", "null"},
    {"{'nodes':[{'id':'*'}]}", ERROR_INVALID, "/nodes/0/id", "cannot be called"},
    {"{'nodes':[{'id':''}]}", ERROR_INVALID, "/nodes/0/id", "1 to 255"},
    {"{'nodes':[{'id':'" SIXTEEN(SIXTEEN("x")) "'}]}", ERROR_INVALID, "/nodes/0/id", "not 256"},
    {"{'nodes':[{'id':'a\\tb'}]}", ERROR_INVALID, "/nodes/0/id", "control"},
    {"{'nodes':[{'id':'a\\u0000'}]}", ERROR_INVALID, "/nodes/0", "\\u0000"},
    {"{'nodes':[{'id':1.5}]}", ERROR_INVALID, "/nodes/0/id", "whole number"},
    {"{'nodes':[{'id':7},{'id':'7'}]}", ERROR_INVALID, "/nodes/1/id", "/nodes/0"},
    {"{'remove':{'zones':[]}}", ERROR_INVALID, "/remove/zones", "unknown"},
    {"{'remove':{'nodes':['a','b','a']}}", ERROR_INVALID, "/remove/nodes/2", "twice"},
    {"{'nodes':[{'id':'a'}],'remove':{'nodes':['a']}}", ERROR_INVALID, "/nodes/0/id", "removed"},
    {NODE("'capacity':2"), ERROR_INVALID, "/nodes/0", "duplicate"},
    {NODE("'neighbours':{}"), ERROR_INVALID, "/nodes/0/neighbours", "neighbors"},
    {NODE("'neighbors':{'*':1.5}"), ERROR_INVALID, "/nodes/0/neighbors/*", "0 to 1, not 1.5"},
    {NODE("'demand':{'a/b':-1}"), ERROR_INVALID, "/nodes/0/demand/a~1b", "not -1"},
    {NODE("'demand':{'a':1e300}"), ERROR_INVALID, "/nodes/0/demand/a", "1e+15"},
    {NODE("'kind':'cell'"), ERROR_INVALID, "/nodes/0/kind", "d2d"},
    {NODE("'position':[91,0]"), ERROR_INVALID, "/nodes/0/position/0", "-90 to 90"},
    {NODE("'holds':{'c':'i'}"), ERROR_INVALID, "/nodes/0/holds/c", "list"},
    {NODE("'push_url':'file:///x'"), ERROR_INVALID, "/nodes/0/push_url", "http://"},
    {NODE("'serve_url':'http://'"), ERROR_INVALID, "/nodes/0/serve_url", "http://"},
    {NODE("'push_url':'http://127.0.0.1:99999/a b'"), ERROR_INVALID, "/nodes/0/push_url", "%20"},
    {NODE("'push_url':'http://127.0.0.1:99999/a'"), ERROR_INVALID, "/nodes/0/push_url", "65535"},
    {NODE("'push_url':'http://h:port/'"), ERROR_INVALID, "/nodes/0/push_url", "its port"},
    {NODE("'push_url':'http://[::g]/'"), ERROR_INVALID, "/nodes/0/push_url", "its host"},
    {NODE("'serve_url':'http:///path'"), ERROR_INVALID, "/nodes/0/serve_url", "no host"},
    {NODE("'serve_url':'/path'"), ERROR_INVALID, "/nodes/0/serve_url", "does not start"},
    {ITEM("'url':'https://h:99999/a'"), ERROR_INVALID, "/contents/0/items/0/url", "65535"},
    {ITEM("'url':'//h:99999/a'"), ERROR_INVALID, "/contents/0/items/0/url", "65535"},
    {ITEM("'url':'ftp://h/a'"), ERROR_INVALID, "/contents/0/items/0/url", "or a path"},
    {ITEM("'url':''"), ERROR_INVALID, "/contents/0/items/0/url", "or a path"},
    {NODE("'ttl':0"), ERROR_INVALID, "/nodes/0/ttl", "above 0"},
    {NODE("'drain':1"), ERROR_INVALID, "/nodes/0/drain", "true or false"},
    {NODE("'fill':'later'"), ERROR_INVALID, "/nodes/0/fill", "on_demand"},
    {NODE("'fill':2"), ERROR_INVALID, "/nodes/0/fill", "02:00-06:00"},
    {NODE("'fill':'02:00'"), ERROR_INVALID, "/nodes/0/fill", "02:00-06:00"},
    {NODE("'fill':'02:00-06:00 '"), ERROR_INVALID, "/nodes/0/fill", "02:00-06:00"},
    {NODE("'fill':'02:00-24:01'"), ERROR_INVALID, "/nodes/0/fill", "24:00"},
    {NODE("'fill':'02:60-06:00'"), ERROR_INVALID, "/nodes/0/fill", "24:00"},
    {NODE("'fill':'02:00-2:00'"), ERROR_INVALID, "/nodes/0/fill", "ends when it starts"},
    {NODE("'trusted':'yes'"), ERROR_INVALID, "/nodes/0/trusted", "true or false"},
    {NODE("'seq':-1"), ERROR_INVALID, "/nodes/0/seq", "whole"},
    {"{'contents':[{'id':'c','items':[]}]}", ERROR_INVALID, "/contents/0/items", "at least one"},
    {CONTENT("'max_copies':0"), ERROR_INVALID, "/contents/0/max_copies", "from 1"},
    {CONTENT("'only_on':['*']"), ERROR_INVALID, "/contents/0/only_on", "not a node"},
    {ITEM("'weight':1"), ERROR_INVALID, "/contents/0/items/0/size", "missing"},
    {ITEM("'size':0"), ERROR_INVALID, "/contents/0/items/0/size", "from 1"},
    {ITEM("'size':1.5"), ERROR_INVALID, "/contents/0/items/0/size", "whole"},
    {ITEM("'size':9007199254740993"), ERROR_INVALID, "/contents/0/items/0/size", "2^53"},
    {ITEM("'size':'4 parsecs'"), ERROR_INVALID, "/contents/0/items/0/size", "4 parsecs"},
    {ITEM("'size':1},{'id':'i','size':1"), ERROR_INVALID, "/contents/0/items/1/id", "item 0"},
    {ITEM("'utility':[1]"), ERROR_INVALID, "/contents/0/items/0/utility", "a number, or"},
    {ITEM("'size':5,'range':[0,5]"), ERROR_INVALID, "/contents/0/items/0/range", "6 bytes"},
    {ITEM("'sha256':'abc'"), ERROR_INVALID, "/contents/0/items/0/sha256", "64"},
};

static void bad_input_is_refused_with_its_place(void **unused)
{
    (void)unused;
    const struct state *state = state_create();
    for (const struct refusal *bad = refusals; bad < refusals + ARRAY_LENGTH(refusals); bad++) {
        struct change change;
        struct error error = {0};
        if (try_text(state, bad->text, &change, &error) || error.kind != bad->kind ||
            strcmp(error.pointer, bad->pointer) != 0 || !strstr(error.detail, bad->detail))
            fail_msg("%s gave %d, %s: %s", bad->text, error.kind, error.pointer, error.detail);
    }
    assert_int_equal(tree_count(&state->nodes), 0);
    refcount_release(state);
}

static void assert_state(const struct state *state, const char *text)
{
    struct buffer out = {0};
    state_write(state, &out);
    assert_written(&out, text);
}

static void every_field_is_kept_in_canonical_form(void **unused)
{
    (void)unused;
    const char *canonical =
        "{'nodes':[{'id':'7','capacity':4000000000,'zone':'w','kind':'d2d','position':[-37.5,0],"
        "'demand':{'*':2,'a\\\\':0.30000000000000004},'neighbors':{'*':0.2,'x':0},"
        "'holds':{'c':['1','2']},'push_url':'http://[::1]:1/p','serve_url':'https://h','ttl':300,"
        "'drain':true,'fill':'22:30-06:00','trusted':false,'seq':0},"
        "{'id':'b','capacity':9007199254740992,'holds':{}}],"
        "'contents':[{'id':'c','items':[{'id':'z','size':1024,'utility':{'*':1,'b':8},'weight':0,"
        "'url':'v/z.m4s','range':[1,1024],'sha256':'" SIXTEEN(
            "0abc") "'},"
                    "{'id':'a','size':1,'utility':3}],'max_copies':2,'max_per_node':1,'only_on':[],"
                    "'pinned':true}]}";
    const struct state *state = state_of(
        "\xef\xbb\xbf{'contents':[{'pinned':true,'only_on':[],'max_per_node':1,'max_copies':2.0,"
        "'id':'c','items':[{'id':'z','size':'1KiB','utility':{'b':8,'*':1},'weight':-0.0,"
        "'url':'v/z.m4s','range':[1,1024],'sha256':'" SIXTEEN(
            "0ABC") "'},"
                    "{'id':'a','size':1,'utility':{'*':3},'weight':1,'url':null}]}],\r\n"
                    "'nodes':[{'id':'b','capacity':9007199254740992,'holds':{'c':[]},'demand':{}},"
                    "{'id':7,'capacity':4e9,'zone':'w','kind':'d2d','position':[-37.5,0],'seq':0,'"
                    "drain':true,'fill':'22:30-6:00','trusted':false,"
                    "'demand':{'a\\\\':0.30000000000000004,'*':2},'neighbors':{'x':0,'*':0.2},'ttl'"
                    ":'5m',"
                    "'holds':{'c':[2,'1']},'push_url':'http://[::1]:1/p','serve_url':'https://"
                    "h'}]}");
    assert_state(state, canonical);
    struct change change = advance(&state, canonical);
    assert_true(change_is_empty(&change));
    assert_int_equal(state->revision, 1);
    assert_int_equal(state->item_count, 2);
    change_free(&change);
    refcount_release(state);
}

static void usable_urls_are_accepted(void **unused)
{
    (void)unused;
    static const char *const texts[] = {
        NODE("'push_url':'HTTPS://user:p%40ss@cell_7.example:65535/a%20b?c=d#e'"),
        NODE("'push_url':'http://[fe80::1%25eth0]:80'"),
        ITEM("'size':1,'url':'http://k\xc3\xb6ln.example/\xc3\xa9t\xc3\xa9.mp4'"),
        ITEM("'size':1,'url':'my film/a:b.m4s?t=1'"),
        ITEM("'size':1,'url':'//mirror.example/a.m4s'"),
    };
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        refcount_release(state_of(texts[i]));
}

static void stored_urls_load_even_if_malformed(void **unused)
{
    (void)unused;
    const char *node_text = "{\"id\":\"n\",\"capacity\":1,\"push_url\":\"http://h:99999/a b\"}";
    const char *content_text =
        "{\"id\":\"c\",\"items\":[{\"id\":\"i\",\"size\":1,\"url\":\"http://h/a b\"}]}";
    struct error error;
    const struct node *node = node_parse(node_text, strlen(node_text), &error);
    const struct content *content = content_parse(content_text, strlen(content_text), &error);
    assert_string_equal(node->push_url, "http://h:99999/a b");
    assert_string_equal(content->items->items[0].source->url, "http://h/a b");
    refcount_release(node);
    refcount_release(content);
}

static void only_the_nodes_own_disk_counts_as_full(void **unused)
{
    (void)unused;
    static const char *const full[] = {
        "disk full",
        "FULL",
        "quota",
        "ENOSPC: no space left on device, write",
        "write /srv/http/origin/503: no space left on device",
        "OSError: [Errno 28] No space left on device: '/var/cache/httpd/a'",
        "Disk quota exceeded (os error 122)",
        "There is not enough space on the disk.",
        "DiskFullException",
        "not enough space for 500 MB",
        "out of disk: need 512 bytes",
    };
    static const char *const other[] = {
        "",
        "wrong digest",
        "origin answered HTTP 500: No space left on device",
        "500 No space left on device",
        "status=507: disk full",
        "Insufficient Storage",
        "GET https://a.example/b: ENOSPC",
        "upstream: disk quota exceeded",
        "neighbour sbs-2 is out of space",
        "BadServerResponse: disk full",
        "API quota exceeded",
        "no spaces are allowed in a name",
        "not enough space in the buffer",
        "queue full",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(full); i++)
        if (!reason_means_disk_full(full[i]))
            fail_msg("missed: %s", full[i]);
    for (size_t i = 0; i < ARRAY_LENGTH(other); i++)
        if (reason_means_disk_full(other[i]))
            fail_msg("taken for a full disk: %s", other[i]);
}

static void updates_merge_and_leave_snapshots_alone(void **unused)
{
    (void)unused;
    const char *first = NODE("'zone':'w','demand':{'a':1},'neighbors':{'x':1}");
    const struct state *snapshot = state_of(first);
    const struct state *state = refcount_retain(snapshot);
    apply_text(&state, "{'nodes':[{'id':'n','zone':null,'neighbors':{'y':1}}]}");
    assert_state(state, "{'nodes':[{'id':'n','capacity':1,'demand':{'a':1},'neighbors':{'y':1}}],"
                        "'contents':[]}");
    assert_ptr_equal(state_node(state, "n")->demand, state_node(snapshot, "n")->demand);
    assert_null(state_zone(state, "w"));
    assert_non_null(state_zone(snapshot, "w"));
    assert_int_equal(state->revision, snapshot->revision + 1);
    refcount_release(state);
    refcount_release(snapshot);
}

/* A NULL `text` removes the node. */
static enum error_kind change_node(const struct state **state, const char *id,
                                   enum update_mode mode, const char *text)
{
    struct error error = {0};
    struct change change;
    char *json = text ? requote(text) : NULL;
    struct update *update =
        json ? update_parse_object(OBJECT_NODE, id, mode, json, strlen(json), &error)
             : update_create_removal(OBJECT_NODE, id);
    if (update && change_apply(*state, update, &change, &error)) {
        refcount_release(*state);
        *state = refcount_retain(change.state);
        change_free(&change);
    }
    update_free(update);
    free(json);
    return error.kind;
}

static void one_object_is_replaced_patched_and_removed(void **unused)
{
    (void)unused;
    const struct state *state = state_of(NODE("'seq':5,'drain':true"));
    assert_int_equal(change_node(&state, "n", UPDATE_PATCH, "{'seq':4}"), ERROR_CONFLICT);
    assert_int_equal(change_node(&state, "n", UPDATE_PATCH, "{'seq':5,'capacity':2}"), ERROR_NONE);
    assert_int_equal(change_node(&state, "n", UPDATE_PATCH, "{'id':'m'}"), ERROR_INVALID);
    assert_int_equal(change_node(&state, "m", UPDATE_PATCH, "{}"), ERROR_NOT_FOUND);
    assert_int_equal(change_node(&state, "n", UPDATE_REPLACE, "{}"), ERROR_INVALID);
    assert_int_equal(change_node(&state, "\xff", UPDATE_REPLACE, "{'capacity':3}"), ERROR_INVALID);
    assert_int_equal(change_node(&state, "n", UPDATE_REPLACE, "{'capacity':3}"), ERROR_NONE);
    assert_state(state, "{'nodes':[{'id':'n','capacity':3}],'contents':[]}");
    assert_int_equal(change_node(&state, "n", UPDATE_PATCH, NULL), ERROR_NONE);
    assert_int_equal(change_node(&state, "n", UPDATE_PATCH, NULL), ERROR_NOT_FOUND);
    assert_int_equal(tree_count(&state->zones), 0);
    refcount_release(state);
}

static void assert_dirties(const struct state **state, const char *text, const char *zones)
{
    struct change change = advance(state, text);
    struct buffer names = {0};
    for (struct tree_cursor at = tree_first(&change.dirty_zones); at.key; tree_next(&at))
        buffer_add_text(&names, at.key);
    assert_written(&names, zones);
    change_free(&change);
}

static void only_affected_zones_become_dirty(void **unused)
{
    (void)unused;
    const struct state *state =
        state_of("{'nodes':[{'id':'a','zone':'A','capacity':1,'demand':{'c':1}},"
                 "{'id':'a2','zone':'A','capacity':1,'demand':{'c':1}},"
                 "{'id':'b','zone':'B','capacity':1,'demand':{'c':0,'c2':1}},"
                 "{'id':'x','zone':'X','capacity':1}]}");
    assert_dirties(&state, ITEM("'size':1"), "A");
    assert_dirties(&state, "{'nodes':[{'id':'a','holds':{},'push_url':'http://h'}]}", "");
    assert_dirties(&state, "{'nodes':[{'id':'a','demand':null}]}", "A");
    assert_dirties(&state, ITEM("'size':2"), "A");
    assert_dirties(&state, "{'nodes':[{'id':'a2','zone':'B'}]}", "AB");
    assert_dirties(&state, ITEM("'size':2,'utility':{'x':1}"), "BX");
    assert_dirties(&state, "{'contents':[{'id':'c','pinned':true}]}", "ABX");
    assert_dirties(&state, "{'remove':{'nodes':['x','never']}}", "X");
    assert_dirties(&state, "{'remove':{'contents':['c']}}", "AB");
    assert_int_equal(state->item_count + tree_count(&state->named) + tree_count(&state->universal),
                     0);
    refcount_release(state);
}

static void references_to_nothing_are_counted(void **unused)
{
    (void)unused;
    const struct state *state = state_create();
    struct change change =
        advance(&state, "{'nodes':[{'id':'n','capacity':1,'demand':{'c':1,'typo':1},"
                        "'neighbors':{'*':1,'m':1}}],'contents':[{'id':'c','only_on':['n','k'],"
                        "'items':[{'id':'i','size':1,'utility':{'n':1,'j':1}}]}]}");
    assert_int_equal(change.warnings, 4);
    assert_non_null(strstr(change.first_warning, "\"typo\""));
    change_free(&change);
    refcount_release(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_input_is_refused_with_its_place),
        cmocka_unit_test(every_field_is_kept_in_canonical_form),
        cmocka_unit_test(usable_urls_are_accepted),
        cmocka_unit_test(stored_urls_load_even_if_malformed),
        cmocka_unit_test(only_the_nodes_own_disk_counts_as_full),
        cmocka_unit_test(updates_merge_and_leave_snapshots_alone),
        cmocka_unit_test(one_object_is_replaced_patched_and_removed),
        cmocka_unit_test(only_affected_zones_become_dirty),
        cmocka_unit_test(references_to_nothing_are_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
