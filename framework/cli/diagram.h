/* A trace, drawn as a sequence diagram with a line for each process. */
#pragma once

#include <stdio.h>

#include "framework/appc/trace/messages.h"

/* All zeros is an empty one. */
struct diagram {
    struct step *steps;
    size_t count;
};

/* False, having said so, once it can take no more. */
bool diagram_add(struct diagram *diagram, const struct trace_event *event);

void diagram_draw(struct diagram *diagram, FILE *to);
void diagram_free(struct diagram *diagram);
