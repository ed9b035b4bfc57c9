/*
 * Improves a placement by GLPK's branch and cut.
 *
 * GLPK's tolerances let a node be overfilled by a millionth. So each integer point is checked in
 * whole bytes before GLPK may accept it, and an overfull one is cut off.
 */
#include "solver/exact/exact.h"

#include <limits.h>
#include <math.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/lp/lp.h"
#include "solver/ranking.h"

/* The objective is scaled to this, so that GLPK's absolute tolerances are negligible in it. */
#define OBJECTIVE_SCALE 1e5
#define WHOLE_TOLERANCE 1e-9
/* The columns of a solution are rounded, and are whole well within this. */
#define NEARLY_WHOLE 1e-6

struct exact_search {
    const struct instance *instance;
    const struct program *program;
    const struct budget *budget;
    double unit;  /* the utility that GLPK sees as OBJECTIVE_SCALE */
    double bonus; /* for a pin */
    /* By column, from 1 as GLPK counts: */
    double *point, *factors;
    int *indices;
    bool offered, found, finished;
    double bound;
};

static bool is_pin(const struct exact_search *search, const struct program_column *column)
{
    return column->kind == COLUMN_CHOSEN &&
           search->instance->contents[column->content].rules.pinned;
}

/*
 * GLPK takes an infinite coefficient and calls a wrong answer optimal. The cap touches only columns
 * that earn more than the bound, and so are in no placement.
 */
static double scale_utility(const struct exact_search *search, double utility)
{
    return smaller(utility / search->unit, 1e9) * OBJECTIVE_SCALE;
}

static void load_columns(const struct exact_search *search, glp_prob *problem)
{
    glp_set_obj_dir(problem, GLP_MAX);
    glp_add_cols(problem, (int)search->program->column_count);
    for (int k = 1; k <= (int)search->program->column_count; k++) {
        const struct program_column *column = &search->program->columns[k - 1];
        glp_set_col_bnds(problem, k, GLP_DB, 0, 1);
        glp_set_col_kind(problem, k, column->kind == COLUMN_SERVED ? GLP_CV : GLP_IV);
        glp_set_obj_coef(problem, k,
                         scale_utility(search, column->utility) +
                             (is_pin(search, column) ? search->bonus : 0));
    }
}

static void load_rows(const struct exact_search *search, glp_prob *problem)
{
    glp_add_rows(problem, (int)search->program->row_count);
    for (int k = 1; k <= (int)search->program->row_count; k++) {
        const struct program_row *row = &search->program->rows[k - 1];
        for (uint32_t t = 0; t < row->terms.count; t++) {
            struct program_term term = search->program->terms[row->terms.first + t];
            search->indices[t + 1] = (int)term.column + 1;
            /* A factor this small only upsets the LP; the check in bytes still counts the item. */
            search->factors[t + 1] = fabs(term.factor) < 1e-7 ? 0 : term.factor;
        }
        glp_set_row_bnds(problem, k, row->is_equation ? GLP_FX : GLP_UP, row->limit, row->limit);
        glp_set_mat_row(problem, k, (int)row->terms.count, search->indices, search->factors);
    }
}

static bool holds(const struct solution *solution, uint32_t item, uint32_t node)
{
    for (uint32_t k = solution->first_holder[item]; k < solution->first_holder[item + 1]; k++)
        if (solution->holders[k] == node)
            return true;
    return false;
}

static void read_solution(struct exact_search *search, const struct solution *solution)
{
    const struct program_column *columns = search->program->columns;
    double *point = search->point + 1;
    for (uint32_t k = 0, serving = NONE; k < search->program->column_count; k++) {
        const struct program_column *column = &columns[k];
        if (column->kind == COLUMN_CHOSEN) {
            point[k] = solution_copies(solution,
                                       search->instance->contents[column->content].items.first) > 0;
        } else if (column->kind == COLUMN_COPY) {
            point[k] = holds(solution, column->item, column->node);
        } else if (point[column->copy] > 0) {
            bool rival = serving != NONE && columns[serving].client == column->client;
            if (rival && columns[serving].utility >= column->utility)
                continue;
            if (rival)
                point[serving] = 0;
            serving = k;
            point[k] = 1;
        }
    }
}

/* The copies whose columns are set in a point. */
static struct solution *make_solution(const struct exact_search *search, const double *point)
{
    struct solution *solution = solution_create(search->instance, search->program->column_count);
    uint32_t count = 0, item = 0;
    for (uint32_t k = 0; k < search->program->column_count; k++) {
        const struct program_column *column = &search->program->columns[k];
        if (column->kind != COLUMN_COPY || point[k + 1] < 0.5)
            continue;
        while (item < column->item)
            solution->first_holder[++item] = count;
        solution->holders[count++] = column->node;
    }
    while (item < search->instance->item_count)
        solution->first_holder[++item] = count;
    return solution;
}

/* If the LP's point is whole and overfills a node, forbids that set of items there. */
static void cut_off_overfull(struct exact_search *search, glp_prob *problem)
{
    const struct program_column *columns = search->program->columns;
    int column_count = (int)search->program->column_count, length = 0;
    for (int k = 1; k <= column_count; k++) {
        double value = search->factors[k] = glp_get_col_prim(problem, k);
        if (columns[k - 1].kind != COLUMN_SERVED && fabs(value - round(value)) > NEARLY_WHOLE)
            return;
    }
    struct solution *solution = make_solution(search, search->factors);
    struct check_result result = check_placement(search->instance, solution);
    solution_free(solution);
    if (result.fault != CHECK_OVER_CAPACITY)
        return;
    for (int k = 1; k <= column_count; k++)
        if (columns[k - 1].kind == COLUMN_COPY && columns[k - 1].node == result.node &&
            search->factors[k] > 0.5)
            search->indices[++length] = k;
    for (int k = 1; k <= length; k++)
        search->factors[k] = 1;
    int row = glp_add_rows(problem, 1);
    glp_set_row_bnds(problem, row, GLP_UP, 0, length - 1);
    glp_set_mat_row(problem, row, length, search->indices, search->factors);
}

static void follow(glp_tree *tree, void *context)
{
    struct exact_search *search = context;
    int reason = glp_ios_reason(tree);
    if (reason == GLP_IROWGEN)
        cut_off_overfull(search, glp_ios_get_prob(tree));
    if (reason == GLP_IHEUR && !search->offered) {
        glp_ios_heur_sol(tree, search->point);
        search->offered = true;
    }
    if (reason == GLP_ISELECT && glp_ios_best_node(tree))
        search->bound = smaller(search->bound, glp_ios_node_bound(tree, glp_ios_best_node(tree)));
    if (budget_spent(search->budget))
        glp_ios_terminate(tree);
}

static void branch_and_cut(struct exact_search *search, glp_prob *problem)
{
    glp_iocp parameters;
    glp_init_iocp(&parameters);
    parameters.msg_lev = GLP_MSG_OFF;
    parameters.cb_func = follow;
    parameters.cb_info = search;
    parameters.tm_lim = (int)smaller(INT_MAX - 1, 1000 * budget_left(search->budget));
    parameters.tol_int = WHOLE_TOLERANCE;
    parameters.tol_obj = 1e-11;
    parameters.cov_cuts = GLP_ON;
    /* These would accept points, or tighten rows, past the check in bytes. */
    parameters.sr_heur = GLP_OFF;
    parameters.pp_tech = GLP_PP_NONE;
    int code = glp_intopt(problem, &parameters), status = glp_mip_status(problem);
    search->found = status == GLP_OPT || status == GLP_FEAS;
    search->finished = code == 0 && status == GLP_OPT;
    for (int k = 1; search->found && k <= (int)search->program->column_count; k++)
        search->point[k] = glp_mip_col_val(problem, k);
}

static void run(void *context)
{
    struct exact_search *search = context;
    glp_prob *problem = glp_create_prob();
    load_columns(search, problem);
    load_rows(search, problem);
    glp_smcp parameters;
    glp_init_smcp(&parameters);
    parameters.msg_lev = GLP_MSG_OFF;
    if (lp_simplex(problem, parameters, search->budget) == 0 && glp_get_status(problem) == GLP_OPT)
        branch_and_cut(search, problem);
    glp_delete_prob(problem);
}

/* Those that a solution places, or for NULL all. */
static uint32_t count_pins(const struct instance *instance, const struct solution *solution)
{
    uint32_t pins = 0;
    for (uint32_t g = 0; g < instance->content_count; g++)
        pins += instance->contents[g].rules.pinned &&
                (!solution || solution_copies(solution, instance->contents[g].items.first));
    return pins;
}

/* Returns false if GLPK's answer breaks a rule. */
static bool adopt_if_better(const struct exact_search *search, struct solution *solution)
{
    struct solution *found = make_solution(search, search->point);
    struct check_result result = check_placement(search->instance, found);
    uint32_t pins = count_pins(search->instance, found),
             had = count_pins(search->instance, solution);
    if (result.fault == CHECK_VALID &&
        (pins > had || (pins == had && result.utility > solution->utility))) {
        struct solution was = *solution;
        solution->first_holder = found->first_holder;
        solution->holders = found->holders;
        solution->utility = result.utility;
        found->first_holder = was.first_holder;
        found->holders = was.holders;
    }
    solution_free(found);
    return result.fault == CHECK_VALID;
}

bool exact_improve(const struct instance *instance, const struct program *program,
                   const struct budget *budget, struct solution *solution)
{
    solution->utility = check_placement(instance, solution).utility;
    if (!program->column_count ||
        (solution->utility >= solution->bound && !count_pins(instance, NULL)))
        return true;
    size_t length = (size_t)program->column_count + 1;
    struct exact_search search = {.instance = instance,
                                  .program = program,
                                  .budget = budget,
                                  .unit = solution->bound > 0 ? solution->bound : INFINITY,
                                  .bonus = 2 * OBJECTIVE_SCALE,
                                  .point = memory_allocate(length, sizeof(double)),
                                  .factors = memory_allocate(length, sizeof(double)),
                                  .indices = memory_allocate(length, sizeof(int)),
                                  .bound = INFINITY};
    read_solution(&search, solution);
    bool sound =
        lp_run_guarded(run, &search) && (!search.found || adopt_if_better(&search, solution));
    glp_free_env();
    /* A bound must hold for every placement, also for those that leave pins out. */
    double bound =
        search.finished
            ? solution->utility
            : larger(solution->utility, search.bound / OBJECTIVE_SCALE * search.unit * (1 + 1e-7));
    if (sound && !count_pins(instance, NULL) && bound < solution->bound * (1 - 1e-9)) {
        solution->bound = bound;
        solution->proof = SOLUTION_PROOF_SEARCH;
    }
    free(search.point);
    free(search.factors);
    free(search.indices);
    return sound && search.finished;
}
