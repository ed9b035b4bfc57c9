#include <stdio.h>
#include <string.h>

#include "base/arena.h"
#include "base/lookup.h"
#include "base/random.h"
#include "base/refcount.h"
#include "base/text.h"
#include "base/tree.h"
#include "support/unit.h"

#define KEYS 300
#define VERSIONS 8

struct key {
    char text[16];
};

struct version {
    struct tree tree;
    int tallies[KEYS];
};

static struct key key_of(unsigned number)
{
    struct key key;
    snprintf(key.text, sizeof key.text, "%07u", number);
    return key;
}

static void assert_version(const struct version *version, unsigned after)
{
    size_t count = 0;
    struct tree_cursor at = tree_after(&version->tree, key_of(after).text);
    for (unsigned number = 0; number < KEYS; number++) {
        bool present = version->tallies[number] > 0;
        count += present;
        assert_int_equal(tree_has(&version->tree, key_of(number).text), present);
        if (present && number > after) {
            assert_string_equal(at.key, key_of(number).text);
            tree_next(&at);
        }
    }
    assert_null(at.key);
    assert_int_equal(tree_count(&version->tree), count);
}

static void copies_of_a_tree_change_independently(void **unused)
{
    (void)unused;
    struct version versions[VERSIONS] = {0};
    struct random random = {1};
    for (int step = 0; step < 30000; step++) {
        struct version *version = &versions[random_below(&random, VERSIONS)];
        unsigned number = random_below(&random, KEYS);
        unsigned action = random_below(&random, 100);
        if (action == 0) {
            struct version copy = versions[number % VERSIONS];
            copy.tree = tree_copy(&copy.tree);
            assert_version(version, number);
            tree_clear(&version->tree);
            *version = copy;
        } else if (action < 20) {
            tree_remove(&version->tree, key_of(number).text);
            version->tallies[number] = 0;
        } else {
            int change = action < 70 ? 1 : -1;
            tree_tally(&version->tree, key_of(number).text, change);
            /* GCC 12.2 at -O2 miscompiles the form `x += x + change < 0 ? 0 : change`. */
            if (change > 0 || version->tallies[number] > 0)
                version->tallies[number] += change;
        }
    }
    for (int i = 0; i < VERSIONS; i++) {
        assert_version(&versions[i], 0);
        tree_clear(&versions[i].tree);
    }
}

static void a_tree_stays_shallow_under_ordered_keys(void **unused)
{
    (void)unused;
    struct tree tree = {0};
    for (unsigned number = 20000; number-- > 0;)
        tree_put(&tree, key_of(number).text, NULL);
    for (unsigned number = 10000; number < 20000; number++)
        tree_remove(&tree, key_of(number).text);
    for (struct tree_cursor at = tree_first(&tree); at.key; tree_next(&at))
        assert_in_range(at.depth, 1, 19); /* the AVL limit, 1.44 log2 n */
    tree_clear(&tree);
}

static void copies_of_a_tree_differ_in_just_the_changed_keys(void **unused)
{
    (void)unused;
    enum {
        COUNT = 500
    };
    struct random random = {7};
    const void *values[] = {refcount_create(sizeof(struct refcount), NULL),
                            refcount_create(sizeof(struct refcount), NULL)};
    struct tree tree = {0};
    for (int round = 0; round < 200; round++) {
        struct tree before = tree_copy(&tree);
        for (unsigned changes = random_below(&random, 20); changes > 0; changes--) {
            unsigned number = random_below(&random, COUNT), action = random_below(&random, 3);
            if (action < 2)
                tree_put(&tree, key_of(number).text, values[action]);
            else
                tree_remove(&tree, key_of(number).text);
        }
        struct tree_difference at = tree_compare(&before, &tree);
        for (unsigned number = 0; number < COUNT; number++) {
            const void *was = tree_get(&before, key_of(number).text);
            const void *is = tree_get(&tree, key_of(number).text);
            if (was == is)
                continue;
            assert_true(tree_next_difference(&at) && at.in_left == was && at.in_right == is);
            assert_string_equal(at.key, key_of(number).text);
        }
        assert_false(tree_next_difference(&at));
        tree_clear(&before);
    }
    tree_clear(&tree);
    refcount_release(values[0]);
    refcount_release(values[1]);
}

static void a_tree_keeps_its_values_alive(void **unused)
{
    (void)unused;
    void *value = refcount_create(sizeof(struct refcount), NULL);
    struct tree tree = {0};
    tree_put(&tree, "a", value);
    struct tree copy = tree_copy(&tree);
    tree_put(&tree, "a", NULL);
    assert_null(tree_get(&tree, "a"));
    assert_ptr_equal(tree_get(&copy, "a"), value);
    assert_true(refcount_is_shared(value));
    tree_clear(&copy);
    assert_false(refcount_is_shared(value));
    tree_clear(&tree);
    refcount_release(value);
}

static void a_lookup_numbers_texts_from_an_arena(void **unused)
{
    (void)unused;
    struct arena arena = {0};
    struct lookup lookup = {0};
    assert_int_equal(lookup_find(&lookup, "a"), LOOKUP_ABSENT);
    for (unsigned number = 0; number < 5000; number++) {
        size_t count = number % 100 ? 1 : 10000;
        double *block = arena_allocate(&arena, count, sizeof *block);
        assert_true((uintptr_t)block % _Alignof(double) == 0 && block[count - 1] == 0);
        block[count - 1] = -1;
        assert_int_equal(lookup_add(&lookup, arena_copy_text(&arena, key_of(number).text)), number);
    }
    for (unsigned number = 0; number < 5000; number++)
        assert_int_equal(lookup_find(&lookup, key_of(number).text), number);
    assert_int_equal(lookup_add(&lookup, "0000007"), 7);
    assert_int_equal(lookup_find(&lookup, "a"), LOOKUP_ABSENT);
    lookup_free(&lookup);
    arena_free(&arena);
}

static void errors_escape_their_place_and_stay_utf8(void **unused)
{
    (void)unused;
    struct error error;
    error_set(&error, ERROR_INVALID, "K\xc3\xb6ln\n\xed\xa0\x80 \xc0\x80 \xe2\x82");
    assert_string_equal(error.detail, "K\xc3\xb6ln???? ?? ??");
    error_in_key(&error, "a/b~c");
    error_in_index(&error, 12);
    assert_string_equal(error.pointer, "/12/a~1b~0c");
    for (int i = 0; i < 1000; i++)
        error_in_key(&error, "\xe2\x82\xac");
    assert_string_equal(error.pointer + sizeof error.pointer - 8, "/\xe2\x82\xac/??");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(copies_of_a_tree_change_independently),
        cmocka_unit_test(a_tree_stays_shallow_under_ordered_keys),
        cmocka_unit_test(copies_of_a_tree_differ_in_just_the_changed_keys),
        cmocka_unit_test(a_tree_keeps_its_values_alive),
        cmocka_unit_test(a_lookup_numbers_texts_from_an_arena),
        cmocka_unit_test(errors_escape_their_place_and_stay_utf8),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
