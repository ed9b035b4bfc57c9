/* Time, in seconds. Any thread. */
#ifndef GGAP_BASE_CLOCK_H
#define GGAP_BASE_CLOCK_H

/* For durations and deadlines: never jumps. */
double clock_monotonic(void);

/* Since 1970, for what is shown or stored. */
double clock_wall(void);

/* "2026-03-01 14:05:09 UTC", for a time of the wall clock. */
struct clock_text {
    char text[32];
} clock_format(double time);

#endif
