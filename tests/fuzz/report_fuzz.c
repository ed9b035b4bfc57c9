/* A node's report: what is kept of it must read back from what is written. */
#include "fuzz.h"

#include "model/report.h"

static void write_report(const struct report *report, struct buffer *out)
{
    buffer_add_text(out, "{\"failed\":");
    failures_write(&report->failures, out);
    if (report->holds) {
        buffer_add_text(out, ",\"holds\":");
        inventory_write(report->holds, out);
    }
    buffer_add_char(out, '}');
}

static void check_round_trip(const struct report *report)
{
    struct buffer first = {0};
    struct buffer second = {0};
    struct report again;
    struct error error;
    write_report(report, &first);
    bool parsed = report_parse(first.data, first.length, &again, &error);
    assert(parsed && inventory_equal(report->holds, again.holds));
    write_report(&again, &second);
    assert(fuzz_same(fuzz_view(&first), fuzz_view(&second)));
    report_clear(&again);
    buffer_free(&first);
    buffer_free(&second);
}

/* Its two sets, combined in every way, must keep each item once and add up their fingerprints. */
static void check_delta(const struct inventory *added, const struct inventory *removed)
{
    const struct inventory *either = inventory_unite(added, removed);
    const struct inventory *both = inventory_intersect(added, removed);
    const struct inventory *rest = inventory_subtract(added, removed);
    const struct inventory *again = inventory_unite(rest, both);
    assert(inventory_equal(again, added));
    assert(either->fingerprint == rest->fingerprint + removed->fingerprint);
    refcount_release(either);
    refcount_release(both);
    refcount_release(rest);
    refcount_release(again);
}

int fuzz_one(const char *data, size_t size)
{
    struct report report;
    struct error error = {0};
    if (report_parse(data, size, &report, &error))
        check_round_trip(&report);
    else
        fuzz_check_refusal(&error);
    if (report.added && report.removed)
        check_delta(report.added, report.removed);
    report_clear(&report);
    return 0;
}
