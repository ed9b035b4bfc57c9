/* A tokens file. However it is damaged, the error must not quote the seeds' token. */
#include "files.h"

#include "base/memory.h"
#include "http/tokens.h"

#define SECRET "hush-hush-hush-hush"

/* In place of OpenSSL's random numbers, so that a run can be repeated. */
int fill_evenly(unsigned char *bytes, int count) __asm__("__wrap_RAND_bytes");

int fill_evenly(unsigned char *bytes, int count)
{
    memset(bytes, 0x9d, (size_t)count);
    return 1;
}

int fuzz_one(const char *data, size_t size)
{
    files.main = (struct text){data, size};
    const struct tokens *tokens = NULL;
    char *error = tokens_read(FILES_MAIN, &tokens);
    assert(error ? !tokens && !strstr(error, "hush") : tokens != NULL);
    const struct token *token = tokens ? tokens_find(tokens, SECRET, strlen(SECRET)) : NULL;
    if (token) {
        assert(token->role < TOKEN_ROLES && tokens_keep(tokens, token));
        assert(!token_get_scope(token) == !token->scope.nodes.count);
        assert(token->scope.max_demand >= 0 && strcmp(token->name, SECRET) != 0);
    }
    refcount_release(tokens);
    free(error);
    return 0;
}
