/* Imports a DASH manifest. */
#include "manifests.h"

int fuzz_one(const char *data, size_t size)
{
    manifests_check((struct text){data, size});
    return 0;
}
