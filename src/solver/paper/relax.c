/*
 * Solves the paper's LP(S) for one set of items after another, by column generation.
 *
 * One GLPK problem serves every S, so each solve starts from the last basis. An item gets its row
 * when it is first asked about, and the row's limit is 1 while it is in S and 0 otherwise. A column
 * x(i, j) is added only when the duals show that it would pay; once none would, the optimum is that
 * of the whole LP. Sizes are shares of a bin and profits are scaled, since GLPK gives wrong
 * answers with coefficients in bytes.
 */
#include "solver/paper/relax.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/lp/lp.h"
#include "solver/ranking.h"

/* The largest profit after scaling, and the least reduced cost that counts. */
#define TOP_PROFIT 100
#define TOLERANCE 1e-9
/* These hold GLPK to about 200 MB, and the start of a simplex slice to a fraction of a second. */
enum {
    MOST_ITEMS = 100000,
    MOST_COLUMNS = 400000
};

struct item_row {
    int row;          /* 0 until it has one */
    int last_column;  /* of a chain that ends in 0 */
    uint64_t in_call; /* the last call whose S held it */
};

struct relax_column {
    uint32_t bin;
    int previous;
};

struct relax_set {
    uint32_t *items;
    uint32_t count;
};

struct relax {
    const struct bins *bins;
    struct profits *profits;
    const struct budget *budget;
    glp_prob *problem; /* the bins' rows come first */
    enum relax_status status;
    struct item_row *rows; /* by item */
    struct relax_column *columns;
    size_t reserved_columns;
    struct relax_set current, wanted;
    uint64_t call;
    double unit; /* the profit that GLPK sees as 1 */
    double value;
    double *prices, *anchored_prices; /* by bin: its dual, as profit for each byte */
};

static double find_unit(const struct bins *bins, struct profits *profits,
                        const struct budget *budget)
{
    double top = 0;
    for (uint32_t group = 0; group < bins->group_count && !budget_spent(budget); group++) {
        struct span items = bins_content(bins, group)->items;
        for (uint32_t k = 0; k < items.count; k++) {
            profits_load(profits, items.first + k);
            top = larger(top, profits_ceiling(profits));
        }
    }
    return top > 1e-290 ? top / TOP_PROFIT : 1;
}

struct relax *relax_create(const struct bins *bins, struct profits *profits,
                           const struct budget *budget)
{
    uint32_t items = bins->instance->item_count;
    struct relax *relax = memory_allocate(1, sizeof *relax);
    *relax = (struct relax){
        .bins = bins,
        .profits = profits,
        .budget = budget,
        .rows = memory_allocate(items, sizeof(struct item_row)),
        .current.items = memory_allocate(items, sizeof(uint32_t)),
        .wanted.items = memory_allocate(items, sizeof(uint32_t)),
        .unit = find_unit(bins, profits, budget),
        .prices = memory_allocate(bins->count, sizeof(double)),
        .anchored_prices = memory_allocate(bins->count, sizeof(double)),
    };
    return relax;
}

void relax_free(struct relax *relax)
{
    if (relax->problem)
        glp_free_env();
    free(relax->rows);
    free(relax->columns);
    free(relax->current.items);
    free(relax->wanted.items);
    free(relax->prices);
    free(relax->anchored_prices);
    free(relax);
}

enum relax_status relax_status(const struct relax *relax)
{
    return relax->status;
}

/* The bin where the item earns most beyond its rent; NONE, scoring 0, if there is none. */
static struct ranked best_bin(struct relax *relax, uint32_t item, const double *prices)
{
    const struct bins *bins = relax->bins;
    double size = (double)bins->instance->items[item].size;
    struct ranked best = {0, NONE};
    profits_load(relax->profits, item);
    for (uint32_t bin = 0; bin < bins->count; bin++) {
        double surplus = profits_at(relax->profits, bins->nodes[bin]) - prices[bin] * size;
        if (surplus > best.score && profits_admits(relax->profits, bins->nodes[bin]))
            best = (struct ranked){surplus, bin};
    }
    return best;
}

/* Adds the item's best column, if it is new and beats the item's own dual. */
static bool generate_column(struct relax *relax, uint32_t item, double dual)
{
    struct item_row *row = &relax->rows[item];
    struct ranked best = best_bin(relax, item, relax->prices);
    if (best.index == NONE || best.score / relax->unit <= dual + TOLERANCE)
        return false;
    for (int at = row->last_column; at; at = relax->columns[at].previous)
        if (relax->columns[at].bin == best.index)
            return false;
    int column = glp_add_cols(relax->problem, 1);
    relax->columns = memory_reserve(relax->columns, &relax->reserved_columns, (size_t)column + 1,
                                    sizeof *relax->columns);
    relax->columns[column] = (struct relax_column){best.index, row->last_column};
    row->last_column = column;
    double size = (double)relax->bins->instance->items[item].size /
                  (double)relax->bins->capacities[best.index];
    glp_set_col_bnds(relax->problem, column, GLP_LO, 0, 0);
    glp_set_obj_coef(relax->problem, column,
                     profits_at(relax->profits, relax->bins->nodes[best.index]) / relax->unit);
    glp_set_mat_col(relax->problem, column, 2, (int[]){0, row->row, (int)best.index + 1},
                    (double[]){0, 1, size});
    return true;
}

static bool may_continue(struct relax *relax)
{
    if (budget_spent(relax->budget))
        relax->status = RELAX_OUT_OF_TIME;
    else if (glp_get_num_rows(relax->problem) - (int)relax->bins->count > MOST_ITEMS ||
             glp_get_num_cols(relax->problem) > MOST_COLUMNS)
        relax->status = RELAX_TOO_LARGE;
    return relax->status == RELAX_SOLVED;
}

static void create_problem(struct relax *relax)
{
    relax->problem = glp_create_prob();
    glp_set_obj_dir(relax->problem, GLP_MAX);
    for (uint32_t bin = 0; bin < relax->bins->count; bin++)
        glp_set_row_bnds(relax->problem, glp_add_rows(relax->problem, 1), GLP_UP, 0, 1);
}

/* Makes `wanted` the current S. */
static void change_set(struct relax *relax)
{
    struct relax_set previous = relax->current;
    relax->current = relax->wanted;
    relax->wanted = previous;
    relax->call++;
    for (uint32_t k = 0; k < relax->current.count; k++) {
        uint32_t item = relax->current.items[k];
        struct item_row *row = &relax->rows[item];
        if (!row->row) {
            if (!may_continue(relax))
                continue;
            row->row = glp_add_rows(relax->problem, 1);
            generate_column(relax, item, 0);
        }
        row->in_call = relax->call;
        glp_set_row_bnds(relax->problem, row->row, GLP_UP, 0, 1);
    }
    for (uint32_t k = 0; k < previous.count; k++) {
        const struct item_row *row = &relax->rows[previous.items[k]];
        if (row->row && row->in_call != relax->call)
            glp_set_row_bnds(relax->problem, row->row, GLP_UP, 0, 0);
    }
}

static bool optimize(struct relax *relax)
{
    glp_smcp parameters;
    glp_init_smcp(&parameters);
    parameters.msg_lev = GLP_MSG_OFF;
    parameters.tol_dj = TOLERANCE;
    parameters.tol_bnd = TOLERANCE;
    int code = lp_simplex(relax->problem, parameters, relax->budget);
    if (code != GLP_ETMLIM && (code || glp_get_status(relax->problem) != GLP_OPT)) {
        /* A warm basis can be too ill-conditioned where a fresh one is not. */
        glp_std_basis(relax->problem);
        code = lp_simplex(relax->problem, parameters, relax->budget);
    }
    if (code || glp_get_status(relax->problem) != GLP_OPT)
        relax->status = code == GLP_ETMLIM ? RELAX_OUT_OF_TIME : RELAX_FAILED;
    return relax->status == RELAX_SOLVED;
}

static bool generate_columns(struct relax *relax)
{
    for (uint32_t bin = 0; bin < relax->bins->count; bin++)
        relax->prices[bin] = larger(0, glp_get_row_dual(relax->problem, (int)bin + 1)) *
                             relax->unit / (double)relax->bins->capacities[bin];
    bool added = false;
    for (uint32_t k = 0; k < relax->current.count && (k % 64 || may_continue(relax)); k++) {
        uint32_t item = relax->current.items[k];
        added |=
            generate_column(relax, item, glp_get_row_dual(relax->problem, relax->rows[item].row));
    }
    return added;
}

static void solve(void *context)
{
    struct relax *relax = context;
    if (!relax->problem)
        create_problem(relax);
    change_set(relax);
    while (may_continue(relax) && optimize(relax) && generate_columns(relax))
        continue;
    relax->value = glp_get_obj_val(relax->problem) * relax->unit;
}

static bool is_solved_already(const struct relax *relax)
{
    return relax->status == RELAX_SOLVED && relax->wanted.count == relax->current.count &&
           !memcmp(relax->wanted.items, relax->current.items,
                   relax->wanted.count * sizeof(uint32_t));
}

static bool solve_wanted(struct relax *relax, double *value)
{
    if (relax->status != RELAX_FAILED && !is_solved_already(relax)) {
        relax->status = RELAX_SOLVED;
        if (!lp_run_guarded(solve, relax)) {
            relax->problem = NULL;
            relax->status = RELAX_FAILED;
        }
    }
    if (relax->status == RELAX_SOLVED)
        *value = relax->value;
    return relax->status == RELAX_SOLVED;
}

static bool evaluate_groups(void *context, const uint32_t *groups, uint32_t count, double *value)
{
    struct relax *relax = context;
    relax->wanted.count = 0;
    for (uint32_t k = 0; k < count; k++) {
        struct span items = bins_content(relax->bins, groups[k])->items;
        for (uint32_t item = items.first; item < items.first + items.count; item++)
            relax->wanted.items[relax->wanted.count++] = item;
    }
    return solve_wanted(relax, value);
}

static void anchor_prices(void *context)
{
    struct relax *relax = context;
    for (uint32_t bin = 0; bin < relax->bins->count; bin++)
        relax->anchored_prices[bin] = relax->current.count ? relax->prices[bin] : 0;
}

/* By weak duality, a group adds at most what its items earn beyond rent at the set's duals. */
static double find_ceiling(void *context, uint32_t group)
{
    struct relax *relax = context;
    struct span items = bins_content(relax->bins, group)->items;
    double ceiling = 0;
    for (uint32_t k = 0; k < items.count; k++) {
        if (k % 256 == 255 && budget_spent(relax->budget))
            return INFINITY;
        ceiling += best_bin(relax, items.first + k, relax->anchored_prices).score;
    }
    return ceiling;
}

struct oracle relax_psi(struct relax *relax)
{
    return (struct oracle){relax, evaluate_groups, anchor_prices, find_ceiling};
}

const uint32_t *relax_items(const struct relax *relax, uint32_t *count)
{
    *count = relax->current.count;
    return relax->current.items;
}

void relax_shares(const struct relax *relax, struct fractional *x)
{
    for (uint32_t k = 0; k < relax->current.count; k++) {
        int column = relax->rows[relax->current.items[k]].last_column;
        for (; column; column = relax->columns[column].previous) {
            double amount = glp_get_col_prim(relax->problem, column);
            if (amount <= 0)
                continue;
            x->shares = memory_reserve(x->shares, &x->reserved, x->count + 1, sizeof *x->shares);
            x->shares[x->count++] = (struct share){k, relax->columns[column].bin, amount};
        }
    }
}
