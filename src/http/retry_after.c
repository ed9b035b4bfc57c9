/* libcurl reads Retry-After too, but counts a date from this machine's clock. */
#include "http/retry_after.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

double retry_after_parse(const char *value, const char *date)
{
    if (!value)
        return 0;
    double seconds = 0;
    if (!value[strspn(value, "0123456789.")]) {
        seconds = strtod(value, NULL);
    } else {
        time_t end = curl_getdate(value, NULL), sent = date ? curl_getdate(date, NULL) : -1;
        seconds = end < 0 ? 0 : (double)end - (sent < 0 ? clock_wall() : (double)sent);
    }
    return fmin(fmax(seconds, 0), RETRY_AFTER_LONGEST);
}

/* A copy, as the next lookup may overwrite the value. */
static char *copy_header(CURL *easy, const char *name)
{
    struct curl_header *header = NULL;
    return curl_easy_header(easy, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK
               ? memory_copy_text(header->value)
               : NULL;
}

double retry_after_read(CURL *easy)
{
    char *value = copy_header(easy, "Retry-After"), *date = copy_header(easy, "Date");
    double seconds = retry_after_parse(value, date);
    free(value);
    free(date);
    return seconds;
}
