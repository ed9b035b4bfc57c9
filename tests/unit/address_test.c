#include "http/address.h"

#include <unistd.h>

#include "base/memory.h"
#include "support/capture.h"

/* Only compares: no socket is opened. */
static bool allows(const char *range, const char *host)
{
    struct address_list list = {0};
    assert_null(address_list_add(&list, range));
    struct addrinfo *found = NULL;
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST};
    assert_int_equal(getaddrinfo(host, NULL, &hints, &found), 0);
    bool allowed = address_list_contains(&list, found->ai_addr);
    freeaddrinfo(found);
    address_list_clear(&list);
    return allowed;
}

static void ranges_match_to_the_bit(void **state)
{
    (void)state;
    assert_true(allows("192.0.2.64/27", "192.0.2.64"));
    assert_true(allows("192.0.2.64/27", "192.0.2.95"));
    assert_false(allows("192.0.2.64/27", "192.0.2.63"));
    assert_false(allows("192.0.2.64/27", "192.0.2.96"));
    assert_true(allows("192.0.2.7", "192.0.2.7"));
    assert_false(allows("192.0.2.7", "192.0.2.6"));
    assert_true(allows("0.0.0.0/0", "192.0.2.7"));
    assert_true(allows("2001:db8::/33", "2001:db8:7fff::1"));
    assert_false(allows("2001:db8::/33", "2001:db8:8000::1"));
}

static void mapped_addresses_count_as_ipv4(void **state)
{
    (void)state;
    assert_true(allows("192.0.2.0/24", "::ffff:192.0.2.7"));
    assert_true(allows("::ffff:192.0.2.0/120", "192.0.2.7"));
    assert_false(allows("::/0", "::ffff:192.0.2.7"));
    assert_false(allows("::/0", "192.0.2.7"));
    assert_false(allows("0.0.0.0/0", "::1"));
}

static void bad_ranges_name_their_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "IP address"},
        {"localhost", "IP address"},
        {"192.0.2.7:80", "IP address"},
        {"192.0.2.0/33", "0 to 32"},
        {"192.0.2.0/", "0 to 32"},
        {"::/129", "128"},
        {"::/-1", "128"},
        {"192.0.2.7/24", "bits set"},
    };
    struct address_list list = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_contains(address_list_add(&list, cases[i][0]), cases[i][1]);
    assert_int_equal(list.count, 0);
}

static void endpoints_split_into_host_and_port(void **state)
{
    (void)state;
    struct address_endpoint endpoint;
    assert_null(address_parse_endpoint("[::1]:65535", &endpoint));
    assert_string_equal(endpoint.host, "::1");
    assert_string_equal(endpoint.port, "65535");
    assert_null(address_parse_endpoint("localhost:0", &endpoint));
    assert_string_equal(endpoint.host, "localhost");
    static const char *const cases[][2] = {
        {"8470", "HOST:PORT"},    {":8470", "HOST:PORT"},
        {"[::1]", "HOST:PORT"},   {"http://a:80", "HOST:PORT"},
        {"::1:8470", "brackets"}, {"a:65536", "65535"},
        {"a:", "65535"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++)
        assert_contains(address_parse_endpoint(cases[i][0], &endpoint), cases[i][1]);
}

static bool is_local(const char *host)
{
    struct addrinfo *found = NULL;
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST};
    assert_int_equal(getaddrinfo(host, NULL, &hints, &found), 0);
    bool local = address_is_local(found->ai_addr);
    freeaddrinfo(found);
    return local;
}

static void only_loopback_and_unix_sockets_are_local(void **state)
{
    (void)state;
    assert_true(is_local("127.8.0.1") && is_local("::1") && is_local("::ffff:127.0.0.1"));
    assert_false(is_local("0.0.0.0") || is_local("::") || is_local("192.0.2.1") ||
                 is_local("::ffff:0.0.0.0"));
    /* A socket that is not yet bound has the wildcard address. Neither of these listens. */
    int wild = socket(AF_INET, SOCK_STREAM, 0);
    int file = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_false(address_is_bound_locally(wild));
    assert_true(address_is_bound_locally(file));
    assert_false(address_is_bound_locally(-1));
    close(wild);
    close(file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranges_match_to_the_bit),
        cmocka_unit_test(mapped_addresses_count_as_ipv4),
        cmocka_unit_test(only_loopback_and_unix_sockets_are_local),
        cmocka_unit_test(bad_ranges_name_their_cause),
        cmocka_unit_test(endpoints_split_into_host_and_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
