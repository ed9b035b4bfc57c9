/* Reads the lists of weighted choices in headers such as Accept-Encoding (RFC 9110, 12.4.2). */
#include "http/request_set.h"

#include <event2/keyvalq_struct.h>
#include <string.h>
#include <strings.h>

#include "base/invariant.h"

#define BLANKS " \t"

/* `parameters` runs to the next comma. A weight that is no number refuses the choice. */
static double read_weight(const char *parameters)
{
    for (const char *at = parameters; *(at += strcspn(at, ";,")) == ';';) {
        at += 1 + strspn(at + 1, BLANKS);
        if (strncasecmp(at, "q=", 2) != 0)
            continue;
        double weight = strtod(at + 2, NULL);
        return weight > 0 ? weight : 0;
    }
    return 1;
}

static double weigh_in_list(const char *list, const char *choice)
{
    for (const char *at = list; *(at += strspn(at, BLANKS ",")); at += strcspn(at, ",")) {
        size_t length = strcspn(at, BLANKS ";,");
        if (length == strlen(choice) && strncasecmp(at, choice, length) == 0)
            return read_weight(at + length);
    }
    return HTTP_UNLISTED;
}

double http_request_weigh(const struct http_request *request, const char *name, const char *choice)
{
    ASSERT_THREAD(request->set->thread);
    double weight = HTTP_UNLISTED;
    for (const struct evkeyval *header =
             request->wire ? TAILQ_FIRST(evhttp_request_get_input_headers(request->wire)) : NULL;
         header && weight < 0; header = TAILQ_NEXT(header, next))
        if (strcasecmp(header->key, name) == 0)
            weight = weigh_in_list(header->value, choice);
    return weight;
}

static double weigh_coding(const struct http_request *request, const char *coding)
{
    return http_request_weigh(request, "Accept-Encoding", coding);
}

bool http_request_accepts_gzip(const struct http_request *request)
{
    if (!http_request_header(request, "Accept-Encoding"))
        return false;
    double others = weigh_coding(request, "*"), identity = weigh_coding(request, "identity");
    double gzip = weigh_coding(request, "gzip");
    if (gzip < 0)
        gzip = weigh_coding(request, "x-gzip");
    if (gzip < 0)
        gzip = others;
    return gzip > 0 && gzip >= (identity < 0 ? others : identity);
}
