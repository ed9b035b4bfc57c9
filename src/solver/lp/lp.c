/* Keeps GLPK from printing, from aborting the process, and from outlasting a time limit. */
#include "solver/lp/lp.h"

#include <setjmp.h>

#include "solver/ranking.h"

#define SLICE_SECONDS 0.1

static int discard_output(void *context, const char *text)
{
    (void)context, (void)text;
    return 1;
}

/* GLPK aborts if its error hook returns. */
static void escape(void *context)
{
    longjmp(*(jmp_buf *)context, 1);
}

bool lp_run_guarded(void (*work)(void *context), void *context)
{
    jmp_buf landing;
    if (setjmp(landing)) {
        glp_free_env();
        return false;
    }
    glp_term_hook(discard_output, NULL);
    glp_error_hook(escape, &landing);
    work(context);
    glp_error_hook(NULL, NULL);
    return true;
}

int lp_simplex(glp_prob *problem, glp_smcp parameters, const struct budget *budget)
{
    int code = GLP_ETMLIM;
    while (code == GLP_ETMLIM && !budget_spent(budget)) {
        parameters.tm_lim = 1 + (int)(1000 * smaller(SLICE_SECONDS, budget_left(budget)));
        code = glp_simplex(problem, &parameters);
    }
    return code;
}
