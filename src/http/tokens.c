/* Reads the tokens file, and finds tokens by their SHA-256 digests. */
#include "http/tokens.h"

#include <assert.h>
#include <ctype.h>
#include <math.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"
#include "base/url.h"
#include "base/yaml_tree.h"

#define SHORT_TOKEN 16
#define LONGEST_NAME 64

/* A hash table, as a network may have a token for each of its nodes. */
struct tokens {
    struct refcount refcount;
    EVP_MD *sha256;
    uint64_t scatter; /* random, so that a client cannot tell which slots it makes us look at */
    const struct token **slots;
    size_t slot_count;
};

static const char *const role_names[TOKEN_ROLES] = {"admin", "reader", "controller", "node"};

const char *token_role_name(enum token_role role)
{
    assert(role < TOKEN_ROLES);
    return role_names[role];
}

const struct scope *token_get_scope(const struct token *token)
{
    bool has_scope = token && (token->role == TOKEN_CONTROLLER || token->role == TOKEN_NODE);
    return has_scope ? &token->scope : NULL;
}

/* The digest's slot, or the empty one where it would go. */
static const struct token **find_slot(const struct tokens *tokens, const unsigned char *digest)
{
    uint64_t start = 0;
    memcpy(&start, digest, sizeof start);
    size_t slot = (size_t)(start * tokens->scatter >> 32) % tokens->slot_count;
    while (tokens->slots[slot] &&
           CRYPTO_memcmp(tokens->slots[slot]->digest, digest, TOKEN_DIGEST_SIZE) != 0)
        slot = (slot + 1) % tokens->slot_count;
    return &tokens->slots[slot];
}

static bool hash(const struct tokens *tokens, const char *text, size_t length,
                 unsigned char *digest)
{
    return EVP_Digest(text, length, digest, NULL, tokens->sha256, NULL) == 1;
}

const struct token *tokens_find(const struct tokens *tokens, const char *text, size_t length)
{
    unsigned char digest[TOKEN_DIGEST_SIZE];
    return length && hash(tokens, text, length, digest) ? *find_slot(tokens, digest) : NULL;
}

static bool same_scope(const struct scope *left, const struct scope *right)
{
    return globs_equal(&left->nodes, &right->nodes) && globs_equal(&left->zones, &right->zones) &&
           globs_equal(&left->push_urls, &right->push_urls) &&
           left->max_demand == right->max_demand && left->max_capacity == right->max_capacity &&
           left->limits_pushes == right->limits_pushes;
}

bool tokens_keep(const struct tokens *tokens, const struct token *token)
{
    const struct token *kept = *find_slot(tokens, token->digest);
    return kept && kept->role == token->role && kept->is_untrusted == token->is_untrusted &&
           same_scope(&kept->scope, &token->scope);
}

static void finish_token(void *object)
{
    struct token *token = object;
    globs_clear(&token->scope.nodes);
    globs_clear(&token->scope.zones);
    globs_clear(&token->scope.push_urls);
    free(token->name);
}

static void finish_tokens(void *object)
{
    struct tokens *tokens = object;
    for (size_t i = 0; i < tokens->slot_count; i++)
        refcount_release(tokens->slots[i]);
    free(tokens->slots);
    EVP_MD_free(tokens->sha256);
}

/* One entry of the file. Its readers return NULL, or a constant sentence on what is wrong. */
struct token_entry {
    const struct tokens *tokens;
    struct token *token;
    size_t line; /* of what is being read */
    unsigned secrets;
    bool is_short;
};

static const char *text_of(const struct yaml_tree *value)
{
    return value->kind == YAML_TREE_TEXT ? value->text : "";
}

static const char *read_secret(struct token_entry *entry, const struct yaml_tree *value)
{
    const char *text = text_of(value);
    size_t length = 0;
    while (isgraph((unsigned char)text[length]))
        length++;
    if (!length || text[length])
        return "token must be printable ASCII without spaces";
    entry->secrets++;
    entry->is_short = length < SHORT_TOKEN;
    return hash(entry->tokens, text, length, entry->token->digest) ? NULL : "SHA-256 failed";
}

static const char *read_digest(struct token_entry *entry, const struct yaml_tree *value)
{
    size_t size = 0;
    entry->secrets++;
    bool is_digest = OPENSSL_hexstr2buf_ex(entry->token->digest, TOKEN_DIGEST_SIZE, &size,
                                           text_of(value), '\0') == 1 &&
                     size == TOKEN_DIGEST_SIZE;
    return is_digest ? NULL : "token_sha256 must be 64 hexadecimal digits";
}

static const char *read_name(struct token_entry *entry, const struct yaml_tree *value)
{
    const char *text = text_of(value);
    char *name = entry->token->name = memory_copy_text(text);
    text_make_printable(name);
    bool is_good = *name && strlen(name) <= LONGEST_NAME && strcmp(name, text) == 0;
    return is_good ? NULL : "name must be 1 to 64 bytes of text without control characters";
}

static bool is_named_by_secret(const struct token_entry *entry)
{
    const struct token *token = entry->token;
    unsigned char digest[TOKEN_DIGEST_SIZE];
    return token->name && hash(entry->tokens, token->name, strlen(token->name), digest) &&
           memcmp(digest, token->digest, sizeof digest) == 0;
}

static const char *read_role(struct token_entry *entry, const struct yaml_tree *value)
{
    for (enum token_role role = 0; role < TOKEN_ROLES; role++)
        if (strcasecmp(text_of(value), role_names[role]) == 0)
            entry->token->role = role;
    return entry->token->role == TOKEN_ROLES ? "role must be admin, reader, controller or node"
                                             : NULL;
}

/* One text stands for a list of it. */
static bool read_texts(const struct yaml_tree *value, struct globs *texts)
{
    bool is_list = value->kind == YAML_TREE_LIST;
    for (size_t i = 0; i < (is_list ? value->count : 1); i++) {
        const char *text = text_of(is_list ? &value->children[i] : value);
        if (!*text)
            return false;
        globs_add(texts, text);
    }
    return true;
}

static const char *read_nodes(struct token_entry *entry, const struct yaml_tree *value)
{
    struct globs *nodes = &entry->token->scope.nodes;
    return read_texts(value, nodes) && nodes->count
               ? NULL
               : "nodes must be a list of ids or patterns, such as [\"sbs-*\"]";
}

/* A token with any limit is not fully trusted, so it cannot choose where the daemon connects. */
static struct scope *limit_scope(struct token_entry *entry)
{
    entry->token->scope.limits_pushes = true;
    return &entry->token->scope;
}

static const char *read_zones(struct token_entry *entry, const struct yaml_tree *value)
{
    struct globs *zones = &limit_scope(entry)->zones;
    return read_texts(value, zones) && zones->count
               ? NULL
               : "zones must be a list of names or patterns, such as [north]";
}

static const char *read_max_demand(struct token_entry *entry, const struct yaml_tree *value)
{
    return units_parse_number(text_of(value), &limit_scope(entry)->max_demand)
               ? "max_demand must be a number of requests an hour, 0 or more"
               : NULL;
}

static const char *read_max_capacity(struct token_entry *entry, const struct yaml_tree *value)
{
    int64_t bytes = 0;
    const char *fault = units_parse_size(text_of(value), &bytes);
    limit_scope(entry)->max_capacity = (double)bytes;
    return fault ? "max_capacity must be a size, such as 64GB" : NULL;
}

static const char *read_push_urls(struct token_entry *entry, const struct yaml_tree *value)
{
    struct globs *urls = &limit_scope(entry)->push_urls;
    bool is_good = read_texts(value, urls);
    for (size_t i = 0; is_good && i < urls->count; i++)
        is_good = !url_check(urls->texts[i]) && !strchr(urls->texts[i], '*');
    return is_good ? NULL
                   : "push_urls must be a list of whole http or https URLs, without patterns";
}

static const char *read_trusted(struct token_entry *entry, const struct yaml_tree *value)
{
    entry->token->is_untrusted = strcasecmp(text_of(value), "false") == 0;
    bool is_flag = entry->token->is_untrusted || strcasecmp(text_of(value), "true") == 0;
    return is_flag ? NULL : "trusted must be true or false";
}

static const char *read_member(struct token_entry *entry, const struct yaml_tree *member)
{
    static const struct {
        const char *key;
        const char *(*read)(struct token_entry *entry, const struct yaml_tree *value);
    } fields[] = {{"token", read_secret},
                  {"token_sha256", read_digest},
                  {"name", read_name},
                  {"role", read_role},
                  {"nodes", read_nodes},
                  {"zones", read_zones},
                  {"max_demand", read_max_demand},
                  {"max_capacity", read_max_capacity},
                  {"push_urls", read_push_urls},
                  {"trusted", read_trusted}};
    entry->line = member->line;
    for (size_t i = 0; i < ARRAY_LENGTH(fields); i++)
        if (strcmp(member->key, fields[i].key) == 0)
            return fields[i].read(entry, member);
    return "unknown key; allowed here: token, token_sha256, name, role, nodes, zones, max_demand, "
           "max_capacity, push_urls, trusted";
}

static const char *check_scope(const struct token *token)
{
    const struct scope *scope = &token->scope;
    if (token->role == TOKEN_CONTROLLER && !scope->nodes.count)
        return "a controller needs nodes, such as [\"sbs-*\"]";
    if (token->role == TOKEN_NODE && !scope->nodes.count)
        return "the role node needs nodes, such as [sbs-1]";
    if (token->role == TOKEN_NODE && scope->push_urls.count)
        return "only a controller takes push_urls: the role node cannot set a push_url";
    if (token_get_scope(token))
        return NULL;
    if (scope->nodes.count)
        return "only a controller takes nodes, or the role node: the others cover every node";
    if (scope->limits_pushes)
        return "an admin or a reader takes no zones, max_demand, max_capacity or push_urls";
    if (token->is_untrusted)
        return "only a controller takes trusted: false, or the role node: it is about the nodes "
               "that they register";
    return NULL;
}

static const char *read_entry(struct token_entry *entry, const struct yaml_tree *map)
{
    struct token *token = entry->token;
    token->line = entry->line = map->line;
    token->role = TOKEN_ROLES;
    token->scope.max_demand = token->scope.max_capacity = INFINITY;
    if (map->kind != YAML_TREE_MAP)
        return "an entry must be like {token: TEXT, role: admin}";
    for (size_t i = 0; i < map->count; i++) {
        const char *fault = read_member(entry, &map->children[i]);
        if (fault)
            return fault;
    }
    entry->line = map->line;
    if (entry->secrets != 1)
        return "an entry needs either token or token_sha256";
    if (token->role == TOKEN_ROLES)
        return "an entry needs a role: admin, reader, controller or node";
    if (is_named_by_secret(entry))
        return "name must not be the token itself, as logs show it";
    token->scope.only_room = token->role == TOKEN_NODE;
    if (!token->name)
        token->name = memory_format("%s on line %zu", token_role_name(token->role), token->line);
    return check_scope(token);
}

static char *add_entry(struct tokens *tokens, const char *path, const struct yaml_tree *map)
{
    struct token_entry entry = {.tokens = tokens,
                                .token = refcount_create(sizeof(struct token), finish_token)};
    const char *fault = read_entry(&entry, map);
    const struct token **slot = find_slot(tokens, entry.token->digest);
    char *error = NULL;
    if (fault)
        error = memory_format("%s:%zu: %s", path, entry.line, fault);
    else if (*slot)
        error =
            memory_format("%s:%zu: the same token is on line %zu", path, entry.line, (*slot)->line);
    else
        *slot = refcount_retain(entry.token);
    if (!error && entry.is_short)
        log_warning("%s:%zu: a token of under %d characters may be guessed", path, entry.line,
                    SHORT_TOKEN);
    refcount_release(entry.token);
    return error;
}

static char *read_list(const char *path, const struct yaml_tree *list, const struct tokens **result)
{
    if (list->kind != YAML_TREE_LIST)
        return memory_format("%s:%zu: the file must be a list of entries like "
                             "\"- {token: TEXT, role: admin}\"",
                             path, list->line);
    struct tokens *tokens = refcount_create(sizeof *tokens, finish_tokens);
    tokens->sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
    tokens->slot_count = 4 * list->count + 1;
    tokens->slots = memory_allocate(tokens->slot_count, sizeof(struct token *));
    char *error = NULL;
    if (!tokens->sha256 ||
        RAND_bytes((unsigned char *)&tokens->scatter, sizeof tokens->scatter) != 1)
        error = memory_format("%s: OpenSSL lacks SHA-256 or random numbers", path);
    tokens->scatter |= 1;
    for (size_t i = 0; i < list->count && !error; i++)
        error = add_entry(tokens, path, &list->children[i]);
    if (!error)
        *result = refcount_retain(tokens);
    refcount_release(tokens);
    return error;
}

/* Cuts the quoted key off a YAML error: a typing mistake can turn a token into a key. */
static void cut_quotation(char *error, const char *path)
{
    char *place = strstr(error, path);
    char *quotation = strstr(place ? place + strlen(path) : error, " \"");
    if (quotation)
        *quotation = '\0';
}

char *tokens_read(const char *path, const struct tokens **tokens)
{
    struct yaml_tree tree;
    char *error = yaml_tree_read(&tree, path);
    if (error)
        cut_quotation(error, path);
    else
        error = read_list(path, &tree, tokens);
    yaml_tree_clear(&tree);
    return error;
}
