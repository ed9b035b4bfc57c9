/* Makes the socket inside the state folder, however long the path of that is. */
#include "agent/serve/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "agent/fill/location.h"
#include "base/memory.h"

static bool bind_and_listen(const struct listener *listener)
{
    /* An address holds only 107 bytes of a path. */
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/" LISTENER_NAME,
             listener->folder);
    listener_unlink(listener);
    /* nginx's workers run as another user. */
    return bind(listener->descriptor, (const struct sockaddr *)&address, sizeof address) == 0 &&
           fchmodat(listener->folder, LISTENER_NAME, 0666, 0) == 0 &&
           listen(listener->descriptor, SOMAXCONN) == 0;
}

bool listener_open(struct listener *listener, const char *directory)
{
    char *path = memory_format("%s/" LOCATION_STATE, directory);
    listener->folder = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    free(path);
    if (listener->folder < 0)
        return false;
    listener->descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener->descriptor >= 0 && bind_and_listen(listener))
        return true;
    int cause = errno;
    listener_close(listener);
    errno = cause;
    return false;
}

void listener_unlink(const struct listener *listener)
{
    unlinkat(listener->folder, LISTENER_NAME, 0);
}

void listener_close(struct listener *listener)
{
    listener_unlink(listener);
    if (listener->descriptor >= 0)
        close(listener->descriptor);
    close(listener->folder);
}
