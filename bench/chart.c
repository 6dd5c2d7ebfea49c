#include "report.h"

enum { WIDTH = 640, LEFT = 150, LONGEST_BAR = 420, TOP = 58, BAR = 20, GAP = 18 };

static double in_syncs(const struct work *work)
{
    return median(work->ratios[0], work->count);
}

static void draw_bar(FILE *file, int top, const char *name, const char *colour, double ratio,
                     double scale)
{
    fprintf(file, "<text x='%d' y='%d' text-anchor='end'>%s</text>\n", LEFT - 8, top + 14, name);
    fprintf(file, "<rect x='%d' y='%d' width='%.0f' height='%d' fill='%s'/>\n", LEFT, top,
            ratio * scale, BAR - 2, colour);
    fprintf(file, "<text x='%.0f' y='%d'>%.2f</text>\n", LEFT + ratio * scale + 6, top + 14, ratio);
}

void chart_write(FILE *file, const struct work *ours[3], const struct work *peer[3])
{
    double largest = 0;
    for (int i = 0; i < 3; i++) {
        largest = in_syncs(ours[i]) > largest ? in_syncs(ours[i]) : largest;
        largest = in_syncs(peer[i]) > largest ? in_syncs(peer[i]) : largest;
    }
    fprintf(
        file,
        "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-family='sans-serif' "
        "font-size='13' fill='#222'>\n"
        "<rect width='100%%' height='100%%' fill='white'/>\n"
        "<text x='12' y='22' font-size='15' font-weight='bold'>Durable two-phase commits over two "
        "null resource managers</text>\n"
        "<text x='12' y='41'>Commits for each sync that the bare disk can do in the same "
        "time</text>\n",
        WIDTH, TOP + 3 * (2 * BAR + GAP));
    for (int i = 0; i < 3; i++) {
        int top = TOP + i * (2 * BAR + GAP);
        int clients = ours[i]->setting.clients;
        fprintf(file, "<text x='12' y='%d' font-weight='bold'>%d client%s</text>\n", top + BAR + 4,
                clients, clients > 1 ? "s" : "");
        draw_bar(file, top, "syncpt", "#1f6fb2", in_syncs(ours[i]), LONGEST_BAR / largest);
        draw_bar(file, top + BAR, "Bitronix", "#9a9a9a", in_syncs(peer[i]), LONGEST_BAR / largest);
    }
    fputs("</svg>\n", file);
}
