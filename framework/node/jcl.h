/* The job around a deck for z/OS's administration utility: the lines that are not the deck's. */
#pragma once

#include <stdbool.h>

/* All zeros is the state at the start of a file. */
struct jcl_job {
    bool is_open;      /* JCL has been seen, and not yet the end of its data */
    char data_end[19]; /* what DLM= names, or "" */
};

/* Whether a line belongs to the job. `line` is past any blanks that it `is_indented` by. */
bool jcl_takes_line(struct jcl_job *job, const char *line, bool is_indented);
