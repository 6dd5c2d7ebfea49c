/* Telling how a sweep went: as text, as JUnit XML, and as a page. */
#pragma once

#include "recovery-tests/kit/sweep.h"

void report_text(const struct sweep *sweep, FILE *to);
void report_junit(const struct sweep *sweep, FILE *to);
void report_page(const struct sweep *sweep, FILE *to);

/* ---- What they share ---- */

/* The command that runs one case again. The caller frees it. */
char *replay_command(const struct sweep *sweep, const struct plan *plan);

/* Its name; among several nodes, "node2 (NET.EAST)" or "server1 at node2". */
struct label role_title(const struct scenario *scenario, int role);

struct label sweep_summary(const struct sweep *sweep);

/* For XML and HTML. What is not UTF-8, or is a control character, becomes U+FFFD. */
void put_escaped(const char *text, FILE *to);

/* The events of a case as a sequence diagram, in SVG. */
void put_diagram(const struct sweep *sweep, const struct result *result, FILE *to);
