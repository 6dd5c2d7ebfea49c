/* The words, values and sections of a configuration. The functions that can fail give a
 * syncpt_status, and leave `line` at the line to blame. */
#pragma once

#include <stddef.h>

#include "framework/node/jcl.h"

enum { LONGEST_WORD = 40, LONGEST_VALUE = 4096 };

struct scanner {
    const char *text, *at;
    size_t line;
    struct jcl_job job;
    size_t first_jcl_line; /* of a job around the statements; 0 until there is one */
};

/* Skips blanks, comments and a job's own lines. */
int skip_spaces(struct scanner *scanner);

/* The same, and commas. */
int skip_separators(struct scanner *scanner);

/* These two say whether there was one. */
bool skip_comment_line(struct scanner *scanner);
bool skip_delimiter(struct scanner *scanner, const char *delimiter);

/* Folds it to capitals. */
int scan_word(struct scanner *scanner, char word[LONGEST_WORD + 1]);

struct value {
    char text[LONGEST_VALUE + 1];
    size_t length;
    bool is_quoted;
};

/* Reads from the opening parenthesis to the closing one. */
int scan_value(struct scanner *scanner, const char *keyword, struct value *value);

/* The same for items with blanks, commas or line ends between them. It gives them with commas. */
int scan_list(struct scanner *scanner, const char *keyword, struct value *list);

/* Passes a value that may be a list or have parentheses of its own, as TIME(5, 30) and
 * DATASET(A.B(C)) do. */
int skip_value(struct scanner *scanner, const char *keyword);

/* Reads the lines after this one, up to and with the delimiter that `keyword` named. `lines`,
 * unless it is NULL, gets those that are not blank, trimmed. */
int scan_section(struct scanner *scanner, const char *keyword, const char *delimiter,
                 struct value *lines);

int fail_unclosed(const char *keyword, const char *delimiter);

void fold_to_capitals(char *text);
