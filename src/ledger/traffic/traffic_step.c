/* Gathers the parts of a step, and gives it its stored form, which leaves out the empty ones. */
#include "ledger/traffic/traffic_step.h"

#include "base/memory.h"
#include "json/write.h"

void traffic_step_add_sample(struct traffic_step *step, const struct packed_sample *sample,
                             uint64_t fingerprint)
{
    step->samples = memory_reserve(step->samples, &step->reserved_samples, step->sample_count + 1,
                                   sizeof *step->samples);
    step->samples[step->sample_count++] = (struct step_sample){sample, fingerprint};
}

void traffic_step_add_savings(struct traffic_step *step, const struct savings *savings)
{
    struct savings *last = step->savings_count ? &step->savings[step->savings_count - 1] : NULL;
    if (last && last->start == savings->start && last->end == savings->end) {
        savings_add(last, savings);
        return;
    }
    step->savings = memory_reserve(step->savings, &step->reserved_savings, step->savings_count + 1,
                                   sizeof *step->savings);
    step->savings[step->savings_count++] = *savings;
}

void traffic_step_clear(struct traffic_step *step)
{
    for (size_t i = 0; i < step->sample_count; i++)
        refcount_release(step->samples[i].sample);
    free(step->samples);
    free(step->savings);
    refcount_release(step->uncatalogued);
    tree_clear(&step->arrivals);
    *step = (struct traffic_step){0};
}

void traffic_step_save(const struct traffic_step *step, struct buffer *out)
{
    json_write_raw(out, "{\"samples\":[");
    for (size_t i = 0; i < step->sample_count; i++) {
        packed_sample_save(step->samples[i].sample, out);
        json_write_integer(out, (int64_t)step->samples[i].fingerprint);
    }
    buffer_add_text(out, "],\"savings\":[");
    for (size_t i = 0; i < step->savings_count; i++)
        savings_save(&step->savings[i], out);
    buffer_add_char(out, ']');
    if (step->uncatalogued) {
        json_write_key(out, "uncatalogued");
        top_paths_save(step->uncatalogued, out);
    }
    if (tree_count(&step->arrivals)) {
        json_write_key(out, "arrivals");
        coverage_save_all(&step->arrivals, out);
    }
    if (step->renews)
        json_write_raw(out, "\"renews\":true");
    if (step->closes)
        json_write_raw(out, "\"closes\":true");
    buffer_add_char(out, '}');
}

static bool load_samples(const json_t *list, struct traffic_step *step)
{
    for (size_t i = 0; i < json_array_size(list); i += 2) {
        const json_t *fingerprint = json_array_get(list, i + 1);
        const struct packed_sample *sample =
            json_is_integer(fingerprint) ? packed_sample_load(json_array_get(list, i)) : NULL;
        if (!sample)
            return false;
        traffic_step_add_sample(step, sample, (uint64_t)json_integer_value(fingerprint));
    }
    return json_is_array(list);
}

static bool load_savings(const json_t *list, struct traffic_step *step)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct savings savings;
        if (!savings_load(json_array_get(list, i), &savings))
            return false;
        traffic_step_add_savings(step, &savings);
    }
    return json_is_array(list);
}

bool traffic_step_load(const json_t *json, struct traffic_step *step)
{
    const json_t *uncatalogued = json_object_get(json, "uncatalogued");
    const json_t *arrivals = json_object_get(json, "arrivals");
    *step = (struct traffic_step){.uncatalogued = top_paths_load(uncatalogued),
                                  .renews = json_is_true(json_object_get(json, "renews")),
                                  .closes = json_is_true(json_object_get(json, "closes"))};
    return load_samples(json_object_get(json, "samples"), step) &&
           load_savings(json_object_get(json, "savings"), step) &&
           (!uncatalogued || step->uncatalogued) &&
           (!arrivals || coverage_load_all(arrivals, &step->arrivals));
}
