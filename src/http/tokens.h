/*
 * The bearer tokens of a file. Only their SHA-256 digests are kept. A set and each of its tokens
 * are reference-counted and never change: any thread.
 */
#ifndef GGAP_HTTP_TOKENS_H
#define GGAP_HTTP_TOKENS_H

#include "base/refcount.h"
#include "model/scope.h"

#define TOKEN_DIGEST_SIZE 32

enum token_role {
    TOKEN_ADMIN,
    TOKEN_READER,
    TOKEN_CONTROLLER,
    TOKEN_NODE,
    TOKEN_ROLES,
};

struct token {
    struct refcount refcount;
    unsigned char digest[TOKEN_DIGEST_SIZE];
    char *name; /* printable UTF-8 for logs: as given, or else its role and line */
    enum token_role role;
    struct scope scope; /* of a controller or a node */
    bool is_untrusted;  /* the nodes that it registers get no trust by default */
    size_t line;
};

struct tokens;

/* Returns NULL, or "PATH:LINE: cause" for the caller to free. It quotes nothing from the file. */
char *tokens_read(const char *path, const struct tokens **tokens);

/* Lent, or NULL. The time taken says nothing of how near `text` is to a token. */
const struct token *tokens_find(const struct tokens *tokens, const char *text, size_t length);

/* Whether the set has this token of another set, with the same rights. */
bool tokens_keep(const struct tokens *tokens, const struct token *token);

/* NULL for no token, and for the roles that cover every node. */
const struct scope *token_get_scope(const struct token *token);
const char *token_role_name(enum token_role role);

#endif
