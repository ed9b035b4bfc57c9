/* Reads the system's monotonic and wall clocks. */
#include "base/clock.h"

#include <math.h>
#include <time.h>

#define LATEST_TIME 253402300799.0 /* the end of the year 9999 */

static double read_clock(clockid_t which)
{
    struct timespec now;
    clock_gettime(which, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double clock_monotonic(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

double clock_wall(void)
{
    return read_clock(CLOCK_REALTIME);
}

struct clock_text clock_format(double time)
{
    struct clock_text out = {""};
    struct tm parts;
    if (gmtime_r(&(time_t){(time_t)fmin(fmax(time, 0), LATEST_TIME)}, &parts))
        (void)strftime(out.text, sizeof out.text, "%Y-%m-%d %H:%M:%S UTC", &parts);
    return out;
}
