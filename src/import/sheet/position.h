/*
 * Positions as maps, registers and GIS tools write them. A reader returns NULL, or a phrase that
 * names the fault, as base/units.h does. Any thread.
 */
#ifndef GGAP_IMPORT_SHEET_POSITION_H
#define GGAP_IMPORT_SHEET_POSITION_H

#include <stdbool.h>

enum sheet_axis {
    SHEET_AXIS_LATITUDE,
    SHEET_AXIS_LONGITUDE,
};

/* The field that a title such as "SITE_LAT" or "Longitude minutes" names, or NULL. */
const char *sheet_position_field(const char *title);

/* -1 for south or west, 1 for north or east, and 0 for anything that is not a side of this axis. */
int sheet_position_side(const char *text, enum sheet_axis axis);

/* "-33.92", "33,92° S", "S 33°55'12\"", "33-55-12.0S" or "335512S". The title may give the side. */
const char *sheet_position_read_angle(const char *cell, const char *title, enum sheet_axis axis,
                                      double *degrees);

/*
 * Two such angles, or a point in WKT or GeoJSON. The latitude is first unless the cell or the title
 * says otherwise. `degrees` is by axis.
 */
const char *sheet_position_read_pair(const char *cell, const char *title, double degrees[2]);

/* A whole number of degrees with its minutes and seconds, rounded to about a millimetre. */
double sheet_position_add_parts(double degrees, double minutes, double seconds);

#endif
