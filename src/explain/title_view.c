/* Builds a view of each content of a title, and sums them up. */
#include "explain/title_view.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "model/demand.h"
#include "json/write.h"

struct title_building {
    struct title_view *view;
    const struct ledger *ledger;
    const char *zone;
};

static void add_content(const struct content *content, void *context)
{
    const struct title_building *building = context;
    struct title_view *view = building->view;
    view->contents =
        memory_reserve(view->contents, &view->reserved, view->count + 1, sizeof *view->contents);
    content_view_build(&view->contents[view->count++], building->ledger, building->zone, content);
}

static int rank_content(const struct content_view *view)
{
    return 4 * (content_needs(view->content)->count > 0) + 2 * content_view_is_placed(view) +
           content_view_is_live(view);
}

static bool leads(const struct content_view *view, const struct content_view *other)
{
    int order = rank_content(view) - rank_content(other);
    return order ? order > 0 : view->content->share > other->content->share;
}

void title_view_build(struct title_view *view, const struct ledger *ledger, const char *zone,
                      const char *title)
{
    *view = (struct title_view){.title = title};
    state_visit_title(ledger->state, title, add_content,
                      &(struct title_building){view, ledger, zone});
    assert(view->count > 0);
    view->leading = view->contents;
    double requests = 0, shares = 0;
    for (const struct content_view *at = view->contents; at < view->contents + view->count; at++) {
        requests += at->forecast;
        shares += at->content->share;
        if (leads(at, view->leading))
            view->leading = at;
    }
    view->forecast = demand_of_title(requests, shares);
}

void title_view_clear(struct title_view *view)
{
    for (size_t i = 0; i < view->count; i++)
        content_view_clear(&view->contents[i]);
    free(view->contents);
}

const char *title_view_state_name(const struct title_view *view)
{
    const struct id_set *needs = content_needs(view->leading->content);
    for (size_t i = 0; content_view_is_live(view->leading) && i < view->count; i++)
        if (id_set_has(needs, view->contents[i].content->id) &&
            !content_view_is_live(&view->contents[i]))
            return "filling";
    return content_view_state_name(view->leading);
}

static void write_figures(const struct title_view *view, struct buffer *out)
{
    double size = 0, demand = 0;
    for (size_t i = 0; i < view->count; i++)
        size += item_list_sum_sizes(view->contents[i].content->items);
    for (uint32_t i = 0; i < view->leading->node_count; i++)
        demand += id_map_get(node_demand(view->leading->nodes[i].node), view->title);
    buffer_add_format(out, "{\"size\":%.0f,\"demand\":", size);
    json_write_number(out, fmax(demand, view->forecast));
    if (view->leading->is_measured) {
        json_write_key(out, "forecast");
        json_write_number(out, view->forecast);
    }
    buffer_add_char(out, '}');
}

void title_view_explain(const struct title_view *view, struct explanation *explanation)
{
    struct explanation leading;
    explanation_build(&leading, view->leading);
    size_t placed = 0, live = 0, on_demand = 0, in_window = 0;
    for (size_t i = 0; i < view->count; i++) {
        placed += content_view_is_placed(&view->contents[i]);
        live += content_view_is_live(&view->contents[i]);
        on_demand += view->contents[i].on_demand_copies;
        in_window += view->contents[i].window_copies;
    }
    *explanation = (struct explanation){.reason = leading.reason};
    buffer_add_format(&explanation->why, "Of its %zu content%s, %zu %s placed and %zu live.",
                      view->count, view->count == 1 ? "" : "s", placed, placed == 1 ? "is" : "are",
                      live);
    explanation_add_later_copies(explanation, on_demand, in_window);
    if (!content_view_is_placed(view->leading))
        buffer_add_format(&explanation->why, " \"%s\": %s", view->leading->content->id,
                          leading.why.data);
    write_figures(view, &explanation->figures);
    explanation_clear(&leading);
}
