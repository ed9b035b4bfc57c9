/* From a state to an instance, and placements through their stored and public forms. */
#include "model/placement.h"
#include "planner/zone_instance.h"
#include "support/problem_text.h"

#define CATALOGUE(items) "{'contents':[{'id':'c','items':[" items "]}]}"
#define X "{'id':'x','size':10,'url':'/x','range':[0,9]}"
#define Y "{'id':'y','size':5000000000}"

static void an_instance_has_only_what_concerns_its_zone(void **unused)
{
    (void)unused;
    const struct state *state = state_of(
        "{'nodes':[{'id':'b','capacity':9,'drain':true,'demand':{'asked':2,'absent':1,'idle':0}},"
        "{'id':'a','capacity':7,'demand':{'asked':1},'neighbors':{'a':0.1,'b':0.5,'far':1,'*':0.2}}"
        ","
        "{'id':'far','zone':'other','capacity':1,'demand':{'idle':1}}],"
        "'contents':[{'id':'stated','items':[{'id':'i','size':1,'utility':{'b':3,'far':4}}]},"
        "{'id':'pin','pinned':true,'only_on':['far'],'items':[{'id':'i','size':1}]},"
        "{'id':'idle','items':[{'id':'i','size':1,'utility':{'far':4}}]},"
        "{'id':'asked','max_copies':1,'items':[" X "," Y "]}]}");
    struct zone_instance *zone = zone_instance_create(state, "default", NULL);
    const struct instance *instance = zone->instance;
    assert_true(instance->node_count == 2 && instance->content_count == 3);
    assert_true(instance->nodes[0].capacity == 7 && instance->nodes[1].capacity == 0);
    assert_true(instance->nodes[0].far_reach == 0.2);
    assert_true(instance->reach_count == 1 && instance->reaches[0].value == 0.5);
    assert_string_equal(zone->contents[0]->id, "asked");
    assert_true(instance->contents[0].rules.max_copies == 1 && instance->demand_count == 2);
    assert_true(instance->demands[1].node == 1 && instance->demands[1].value == 2);
    assert_true(instance->contents[1].rules.restricted && instance->allowed_count == 0);
    assert_true(instance->utility_count == 1 && instance->utilities[0].node == 1);
    zone_instance_free(zone);
    zone = zone_instance_create(state, "nowhere", NULL);
    assert_int_equal(zone->instance->node_count + zone->instance->content_count, 0);
    zone_instance_free(zone);
    refcount_release(state);
}

static const struct assignment *assign_all(const char *catalogue)
{
    const struct state *state = state_of(catalogue);
    const struct content *content = state_content(state, "c");
    struct assignment *assignment = assignment_create();
    for (uint32_t i = 0; i < content->items->count; i++)
        assignment_add(assignment, content, i);
    refcount_release(state);
    return assignment;
}

static void assert_compares(const char *catalogue, bool equal, int64_t moved)
{
    const struct assignment *before = assign_all(CATALOGUE(X "," Y));
    const struct assignment *after = assign_all(catalogue);
    assert_int_equal(assignment_equal(before, after), equal);
    assert_int_equal(assignment_moved(before, after), moved);
    assert_int_equal(assignment_moved(NULL, after), after->used);
    refcount_release(before);
    refcount_release(after);
}

static void only_new_or_replaced_items_count_as_moved(void **unused)
{
    (void)unused;
    assert_compares(CATALOGUE(Y "," X), true, 0);
    assert_compares(CATALOGUE(X), false, 0);
    assert_compares(CATALOGUE("{'id':'x','size':10,'url':'/new'}," Y), false, 0);
    assert_compares(CATALOGUE("{'id':'x','size':11}," Y), false, 11);
    assert_compares(CATALOGUE(X "," Y ",{'id':'z','size':3}"), false, 3);
}

static void assert_reloads(const char *catalogue, bool shared)
{
    const struct assignment *saved = assign_all(CATALOGUE(X "," Y));
    const struct state *state = state_of(catalogue);
    struct buffer text = {0};
    struct error error;
    struct tree keys = {0};
    buffer_add_char(&text, '{');
    for (int node = 0; node < 2; node++)
        assignment_save_former(saved, state, &keys, &text);
    buffer_add_char(&text, '}');
    json_t *former = json_loads(text.data, JSON_REJECT_DUPLICATES, NULL);
    assert_non_null(former);
    tree_clear(&keys);
    buffer_clear(&text);
    assignment_save(saved, &text);
    assert_null(assignment_load(text.data, text.length - 1, state, former, &error));
    const struct assignment *loaded =
        assignment_load(text.data, text.length, state, former, &error);
    json_decref(former);
    assert_true(assignment_equal(saved, loaded));
    assert_int_equal(loaded->groups[0].content == state_content(state, "c"), shared);
    assert_int_equal(assignment_find(loaded, "c", "y")->size, 5000000000);
    assert_null(assignment_find(loaded, "c", "new"));
    buffer_free(&text);
    refcount_release(loaded);
    refcount_release(state);
    refcount_release(saved);
}

static void a_saved_assignment_outlives_its_catalogue(void **unused)
{
    (void)unused;
    assert_reloads(CATALOGUE("{'id':'new','size':1}," X "," Y), true);
    assert_reloads(CATALOGUE(Y "," X), false);
    assert_reloads(CATALOGUE("{'id':'x','size':11}," Y), false);
    assert_reloads("{}", false);
}

static void a_saved_assignment_only_names_what_the_catalogue_has(void **unused)
{
    (void)unused;
    const struct assignment *saved = assign_all(CATALOGUE(X "," Y));
    const struct state *same = state_of(CATALOGUE(X "," Y)), *other = state_of(CATALOGUE(X));
    const struct content *before = state_content(same, "c"), *after = state_content(other, "c");
    assert_true(assignment_loses_item(saved, saved->groups, before, after));
    assert_true(assignment_loses_item(saved, saved->groups, after, NULL));
    assert_false(assignment_loses_item(saved, saved->groups, after, before));
    struct buffer text = {0};
    struct error error;
    struct tree keys = {0};
    assignment_save_former(saved, same, &keys, &text);
    assignment_save(saved, &text);
    assert_null(assignment_load(text.data, text.length, other, NULL, &error));
    assert_written(&text, "[{'id':'c','items':['x','y']}]");
    refcount_release(other);
    refcount_release(same);
    refcount_release(saved);
}

static struct placement *load_head(const char *text)
{
    struct error error;
    char *json = requote(text);
    struct placement *placement = placement_load_head(json, strlen(json), &error);
    free(json);
    return placement;
}

#define EAST                                                                       \
    "{'zone':'e','revision':3,'algorithm':'auto','utility':1,'bound':2,'gap':0.5," \
    "'proof':'search','guarantee':0.125,'no_guarantee':null,"                      \
    "'seconds':0.5,'moved':7,'dropped':3,'unplaced_pins':['p']"
#define WEST                                                                     \
    "{'zone':'w','revision':2,'algorithm':'auto','utility':2,'bound':2,'gap':0," \
    "'proof':'prices','guarantee':null,'no_guarantee':'pins',"                   \
    "'seconds':0.25,'moved':9,'dropped':5,'unplaced_pins':['p']"

static void zones_reload_and_add_up(void **unused)
{
    (void)unused;
    assert_null(load_head(EAST "}"));
    struct placement *east = load_head(EAST ",'prices':{'a':0.1}}");
    struct placement *west = load_head(WEST ",'prices':{'b':0}}");
    const struct assignment *assignment = assign_all(CATALOGUE(Y "," X));
    assert_true(placement_assign(east, "a", assignment));
    assert_false(placement_assign(east, "b", assignment));
    assert_int_equal(placement_moved(west, east), 5000000010);
    assert_int_equal(placement_dropped(east, west), 5000000010);
    assert_int_equal(placement_dropped(west, east), 0);
    struct buffer out = {0};
    placement_save_head(east, &out);
    assert_written(&out, EAST ",'prices':{'a':0.1}}");
    placement_write((const struct placement *[]){east, west}, 2,
                    (struct placement_totals){4, "auto", 0, 100}, &out);
    assert_written(&out, "{'revision':4,'algorithm':'auto','utility':3,'bound':4,'gap':0.25,"
                         "'proof':'search','guarantee':null,'no_guarantee':'pins',"
                         "'seconds':0.5,'moved':7,'dropped':103,'unplaced_pins':['p'],\n"
                         "'zones':[\n" EAST "},\n" WEST "}],\n'nodes':[\n"
                         "{'id':'a','zone':'e','used':5000000010,'price':0.1,"
                         "'items':{'c':['y','x']}},\n"
                         "{'id':'b','zone':'w','used':0,'price':0,'items':{}}]}");
    refcount_release(assignment);
    refcount_release(east);
    refcount_release(west);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_instance_has_only_what_concerns_its_zone),
        cmocka_unit_test(only_new_or_replaced_items_count_as_moved),
        cmocka_unit_test(a_saved_assignment_outlives_its_catalogue),
        cmocka_unit_test(a_saved_assignment_only_names_what_the_catalogue_has),
        cmocka_unit_test(zones_reload_and_add_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
