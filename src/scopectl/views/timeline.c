#include "scopectl/views/chart.h"
#include "scopectl/views/views.h"

void view_timeline(struct client *client)
{
    struct chart chart;
    if (!client_ask(client))
        return;
    if (!chart_build(&chart, client->answer))
        client_fail(client, STATUS_FAILED, "out of memory");
    else if (client_has_flag(client, FLAG_SVG))
        chart_add_svg(&client->out.text, &chart);
    else
        chart_put_text(&client->out, &chart);
    chart_free(&chart);
}
