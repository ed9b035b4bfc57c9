/* Reads CSV sheets of nodes, items or demand. It takes any file, so it is the last reader. */
#ifndef GGAP_IMPORT_SHEET_SHEET_H
#define GGAP_IMPORT_SHEET_SHEET_H

#include "import/import.h"

extern const struct import_reader sheet_reader;

#endif
