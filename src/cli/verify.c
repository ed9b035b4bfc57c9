/* ggap verify: is this placement valid for this problem, and as good as it says? */
#include <stdio.h>
#include <string.h>

#include "base/decode.h"
#include "cli/commands.h"
#include "cli/problem.h"
#include "cli/verification.h"
#include "model/placement.h"

static enum command_exit judge(const struct state *state, const struct placement_file *file)
{
    struct error error;
    struct verification verification;
    if (!verification_run(state, file, &verification, &error))
        return command_fail(COMMAND_FAILED, "invalid: %s", error.detail);
    printf("valid: utility %.6g, price bound %.6g, gap %.3g%%\n", verification.utility,
           verification.price_bound,
           100 * placement_gap(verification.utility, verification.price_bound));
    if (!file->proved_by_prices)
        printf("The reported bound, %.6g, rests on search and was not checked.\n", file->bound);
    if (file->guarantee > 0)
        printf("The guarantee, %.4g of the optimum, %s.\n", file->guarantee,
               verification.prices_prove_guarantee
                   ? "follows from the prices"
                   : "rests on the theorem: only its conditions were checked");
    return COMMAND_DONE;
}

static enum command_exit verify_file(const struct state *state, const char *path)
{
    struct error error;
    struct buffer bytes = {0};
    struct placement_file file = {0};
    bool read = decode_file(path, DECODE_FILE_LIMIT, DECODE_UNCHECKED, &bytes, &error) &&
                placement_file_parse(bytes.data, bytes.length, &file, &error);
    buffer_free(&bytes);
    /* JSON that breaks a rule of placements, say by listing a node twice, fails the check. */
    enum command_exit status =
        read ? judge(state, &file)
             : command_fail_in_file(
                   error.kind == ERROR_INVALID ? COMMAND_FAILED : COMMAND_BAD_INPUT, path, &error);
    placement_file_free(&file);
    return status;
}

static enum command_exit run_verify(const void *settings, char **operands)
{
    (void)settings;
    if (strcmp(operands[0], "-") == 0 && strcmp(operands[1], "-") == 0)
        return command_fail(COMMAND_BAD_INPUT, "only one of the two files can be standard input");
    const struct state *state = problem_load(operands[0]);
    if (!state)
        return COMMAND_BAD_INPUT;
    enum command_exit status = verify_file(state, operands[1]);
    refcount_release(state);
    return status;
}

const struct command cli_verify_command = {
    .name = "verify",
    .operands = "PROBLEM PLACEMENT",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "check a placement against its problem",
    .description = "Checks every rule, the bytes used, the utility and the bound that the prices\n"
                   "prove, with code that the search does not share. Either file may be -, for\n"
                   "standard input. Exits with 0 if the placement is valid, 1 if it is not, and 2\n"
                   "if a file is unreadable or not JSON, or the problem is not valid. A guarantee\n"
                   "must follow from the prices, or meet the theorem's conditions.\n\n"
                   "Example: ggap solve problem.json | ggap verify problem.json -",
    .run = run_verify,
};
