/* Reason phrases. libevent lacks several, and does not show its own. Any thread. */
#ifndef GGAP_HTTP_STATUS_H
#define GGAP_HTTP_STATUS_H

const char *http_status_phrase(int status);

#endif
