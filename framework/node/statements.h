/* The statement syntax of z/OS: a verb, then KEYWORD(value) items and lone keywords, over any
 * number of lines, up to the next verb. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "framework/node/scanner.h"

enum { MOST_KEYWORDS = 32 };

enum keyword_kind {
    KEYWORD_NAME,    /* its value is folded to capitals, unless quoted */
    KEYWORD_TEXT,    /* its value keeps its case */
    KEYWORD_SECRET,  /* the same, and no message shows it */
    KEYWORD_TP_NAME, /* it keeps its case, and is for take_tp_name() */
    KEYWORD_LIST,    /* it keeps its case, and may have blanks and line ends in it */
    KEYWORD_FLAG,    /* it has no value */
    KEYWORD_IGNORED, /* it has no meaning here, and gets a warning */

    /* The values of these two are delimiters, which close what the keywords open. */
    KEYWORD_SECTION, /* more items, or the text for the scheduler that TPSCHED_EXIT has named */
    KEYWORD_JCL,     /* lines that are ignored, with a warning */
};

struct keyword {
    const char *name;
    enum keyword_kind kind;
    bool is_required;
};

struct statement {
    struct parser *parser;
    const struct verb_syntax *verb;
    const char *path; /* of the file */
    size_t line;
    char *values[MOST_KEYWORDS]; /* in the order of the verb's keywords; NULL if absent, "" for a
                                    flag */
    size_t lines[MOST_KEYWORDS];
    char *section; /* an alternate scheduler's lines, or NULL */
};

struct verb_syntax {
    const char *name;

    /* Up to the first without a name. If a required one is here twice, its second use in a
     * statement and all that follows are matched from its second place on. */
    struct keyword keywords[MOST_KEYWORDS];

    /* Gives a syncpt_status. To put the blame on one keyword's line, it sets `line` to that. May be
     * NULL. */
    int (*apply)(struct statement *statement, void *target);
};

/* Parses `text` and applies each statement. Errors and warnings begin with "path:line: ". */
int statements_parse(const char *path, const char *text, const struct verb_syntax *const *verbs,
                     size_t verb_count, void *target, void (*warn)(const char *message));

/* Warns that the keyword at `index` has this problem. */
void statement_warn(const struct statement *statement, size_t index, const char *problem);

/* An `apply` for a verb that has no meaning here. */
int statement_ignore(struct statement *statement, void *target);
