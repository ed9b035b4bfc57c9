/* A JSON object gives the same pieces however its bytes arrive. */
#include "support/unit.h"

#include <string.h>

#include "base/memory.h"
#include "json/reader.h"
#include "json/splitter.h"

#define LIMIT 200

/* Gathers {key: [element, ...]}. */
static bool gather(const char *key, struct text element, void *context, struct error *error)
{
    json_t *json = json_reader_load(element.data, element.length, error);
    if (json && !json_object_get(context, key))
        json_object_set_new(context, key, json_array());
    return json && json_array_append_new(json_object_get(context, key), json) == 0;
}

/* The document, put together again. NULL on error. */
static json_t *split(const char *text, size_t step, struct error *error)
{
    json_t *arrays = json_object();
    struct json_splitter splitter = {.take = gather, .context = arrays, .limit = LIMIT};
    bool good = true;
    for (size_t at = 0, length = strlen(text); good && at < length; at += step)
        good = json_splitter_feed(
            &splitter, (struct text){text + at, length - at < step ? length - at : step}, error);
    json_t *document = good ? json_splitter_finish(&splitter, error) : NULL;
    json_object_update(document, arrays);
    json_decref(arrays);
    json_splitter_free(&splitter);
    return document;
}

static void the_pieces_make_up_the_document(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "{}",
        "{\"a\":[],\"b\":[ \r\n],\"c\":[1]}",
        "\xef\xbb\xbf { \"node\" : \"[\\\"\" ,\n \"items\" : [ {\"x\": [1, [2]]} , [], \"],\" ] "
        "}\n",
        "{\"a\":[\"\\\\\",\"\\\\\\\"}\",null],\"b\":{\"inner\":[1,2]},\"\":[0]}",
    };
    struct error error;
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        json_t *whole = json_reader_load(texts[i], strlen(texts[i]), &error);
        for (size_t step = 1; step <= strlen(texts[i]); step++) {
            json_t *joined = split(texts[i], step, &error);
            assert_true(json_equal(whole, joined));
            json_decref(joined);
        }
        json_decref(whole);
    }
}

static void broken_and_cut_documents_are_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {"{\"a\":[1,]}", "{\"a\":[,1]}",        "{\"a\":[1 2]}",
                                        "{\"a\":[1}}",  "{\"a\":[],\"a\":[]}", "]]{\"a\":[1]}"};
    struct error error;
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        assert_null(split(texts[i], 3, &error));
    char text[] = "{\"a\":[{\"b\":\"c\"},2],\"d\":[3]}";
    for (size_t length = strlen(text); length-- > 0;) {
        text[length] = '\0';
        assert_null(split(text, 3, &error));
    }
}

static void an_error_names_its_element_and_a_long_one_is_refused(void **state)
{
    (void)state;
    struct error error;
    assert_null(split("{\"a\":[1],\"b\":[1,x]}", 5, &error));
    assert_string_equal(error.pointer, "/b/1");
    char *text = memory_format("{\"a\":[\"%*s\"]}", LIMIT, "");
    assert_null(split(text, 5, &error));
    assert_int_equal(error.kind, ERROR_TOO_LARGE);
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pieces_make_up_the_document),
        cmocka_unit_test(broken_and_cut_documents_are_refused),
        cmocka_unit_test(an_error_names_its_element_and_a_long_one_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
