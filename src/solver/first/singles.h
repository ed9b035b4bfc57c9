/* Gives the contents that a filling lacks one copy of each item, while room lasts. One thread. */
#ifndef GGAP_SOLVER_FIRST_SINGLES_H
#define GGAP_SOLVER_FIRST_SINGLES_H

#include "solver/first/filling.h"

/* With `pins`, the pinned contents, smallest first. Otherwise the rest, by utility per byte. */
void singles_place(struct filling *filling, bool pins);

#endif
