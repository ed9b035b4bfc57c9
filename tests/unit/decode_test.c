#include "base/decode.h"

#include "support/capture.h"

#define BYTES(literal) ((struct text){literal, sizeof(literal) - 1})

static void assert_decoded(struct text input, enum decode_mode mode, const char *expected)
{
    struct decoded decoded;
    struct error error;
    assert_true(decode_input(input, 100, mode, &decoded, &error));
    assert_int_equal(decoded.text.length, strlen(expected));
    assert_memory_equal(decoded.text.data, expected, strlen(expected));
    buffer_free(&decoded.storage);
}

static void assert_refused(struct text input, enum decode_mode mode, const char *cause)
{
    struct decoded decoded;
    struct error error;
    assert_false(decode_input(input, 100, mode, &decoded, &error));
    assert_contains(error.detail, cause);
    buffer_free(&decoded.storage);
}

static void a_code_page_is_used_only_on_request(void **state)
{
    (void)state;
    assert_refused(BYTES("a\r\ncaf\xe9"), DECODE_UTF8, "line 2: the text is not UTF-8");
    assert_decoded(BYTES("caf\xe9 \x80"), DECODE_WINDOWS_1252, "café €");
    assert_decoded(BYTES("caf\xe9"), DECODE_UNCHECKED, "caf\xe9");
    assert_refused(BYTES("\n\n\x81"), DECODE_WINDOWS_1252, "line 3");
}

static void a_mark_outranks_the_request(void **state)
{
    (void)state;
    assert_decoded(BYTES("\ufeffé"), DECODE_WINDOWS_1252, "é");
    assert_decoded(BYTES("\xff\xfe\xe9\0"), DECODE_WINDOWS_1252, "é");
}

static void empty_text_is_text_and_binary_data_is_not(void **state)
{
    (void)state;
    assert_decoded((struct text){0}, DECODE_WINDOWS_1252, "");
    assert_decoded(BYTES("\xff\xfe"), DECODE_UTF8, "");
    assert_refused(BYTES("PK\3\4\0"), DECODE_UTF8, "NUL");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_code_page_is_used_only_on_request),
        cmocka_unit_test(a_mark_outranks_the_request),
        cmocka_unit_test(empty_text_is_text_and_binary_data_is_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
