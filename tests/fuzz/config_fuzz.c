/* A configuration file and, after a form feed, the file of push secrets that it may name. */
#include "files.h"

#include "base/memory.h"
#include "daemon/config_file.h"

int fuzz_one(const char *data, size_t size)
{
    files.other = (struct text){data, size};
    files.main = fuzz_next_part(&files.other);
    /* Only the defaults are loaded, as a whole load would have OpenSSL open the TLS files. */
    char *arguments[] = {"ggapd", NULL};
    struct config config;
    config_load(&config, 1, arguments);
    char *error = config_file_apply(&config, FILES_MAIN);
    if (error)
        assert(strstr(error, FILES_MAIN ":"));
    else
        assert(config.state[0] && config.solver.time_limit > 0 && config.solver.gap <= 1);
    free(error);
    config_clear(&config);
    return 0;
}
