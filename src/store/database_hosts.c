/*
 * libpq would try a URL's hosts itself, but always from the first. After a failover that may be the
 * old primary, which takes connections and can commit nothing.
 */
#include "store/database_hosts.h"

#include <assert.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

/* The URL overrides these. */
static const char *const defaults[][2] = {
    {"connect_timeout", "3"},      {"keepalives_idle", "5"},
    {"keepalives_interval", "1"},  {"keepalives_count", "5"},
    {"tcp_user_timeout", "10000"}, {"target_session_attrs", "read-write"},
};

struct database_host {
    const char *name, *address, *port;
};

static const char *find_list(const PQconninfoOption *options, const char *keyword)
{
    for (; options && options->keyword; options++)
        if (strcmp(options->keyword, keyword) == 0 && options->val)
            return options->val;
    return "";
}

static size_t count_entries(const char *list)
{
    size_t count = 1;
    for (; *list; list++)
        count += *list == ',';
    return count;
}

/* For the caller to free. A list that is too short, such as one port for all, gives its last. */
static char *copy_entry(const char *list, size_t index)
{
    for (const char *comma; index > 0 && (comma = strchr(list, ',')); index--)
        list = comma + 1;
    return memory_format("%.*s", (int)strcspn(list, ","), list);
}

size_t database_hosts_count(const char *url)
{
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    size_t names = count_entries(find_list(options, "host"));
    size_t addresses = count_entries(find_list(options, "hostaddr"));
    PQconninfoFree(options);
    return names > addresses ? names : addresses;
}

static bool names_host(const char *keyword)
{
    return strcmp(keyword, "host") == 0 || strcmp(keyword, "hostaddr") == 0 ||
           strcmp(keyword, "port") == 0;
}

/* libpq takes a keyword's last value, and passes over empty ones. */
static PGconn *connect_with(const PQconninfoOption *options, const struct database_host *host,
                            const char *name)
{
    if (!options)
        return NULL; /* out of memory, which libpq's functions report for NULL */
    const char *const fixed[][2] = {
        {"host", host ? host->name : NULL}, {"hostaddr", host ? host->address : NULL},
        {"port", host ? host->port : NULL}, {"client_encoding", "UTF8"},
        {"application_name", name},
    };
    size_t given = 0, count = 0;
    while (options[given].keyword)
        given++;
    size_t most = ARRAY_LENGTH(defaults) + given + ARRAY_LENGTH(fixed);
    const char **keywords = memory_allocate(most + 1, sizeof *keywords);
    const char **values = memory_allocate(most + 1, sizeof *values);
    for (size_t i = 0; i < ARRAY_LENGTH(defaults); i++, count++) {
        keywords[count] = defaults[i][0];
        values[count] = defaults[i][1];
    }
    for (size_t i = 0; i < given; i++, count++) {
        keywords[count] = options[i].keyword;
        values[count] = host && names_host(options[i].keyword) ? NULL : options[i].val;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(fixed); i++, count++) {
        keywords[count] = fixed[i][0];
        values[count] = fixed[i][1];
    }
    assert(count == most);
    PGconn *connection = PQconnectdbParams(keywords, values, false);
    free(keywords);
    free(values);
    return connection;
}

PGconn *database_hosts_connect(const char *url, size_t host, const char *name)
{
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    char *host_name = copy_entry(find_list(options, "host"), host);
    char *address = copy_entry(find_list(options, "hostaddr"), host);
    char *port = copy_entry(find_list(options, "port"), host);
    struct database_host chosen = {host_name, address, port};
    PGconn *connection =
        connect_with(options, database_hosts_count(url) > 1 ? &chosen : NULL, name);
    free(host_name);
    free(address);
    free(port);
    PQconninfoFree(options);
    return connection;
}

PGconn *database_hosts_connect_beside(const char *url, const PGconn *other, const char *name)
{
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    struct database_host same = {PQhost(other), PQhostaddr(other), PQport(other)};
    PGconn *connection = connect_with(options, &same, name);
    PQconninfoFree(options);
    return connection;
}
