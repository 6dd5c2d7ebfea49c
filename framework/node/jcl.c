#include "framework/node/jcl.h"

#include <string.h>

#include "base/error.h"
#include "base/list.h"

static bool begins_with_word(const char *line, const char *word)
{
    size_t length = strlen(word);
    return strncasecmp(line, word, length) == 0 && strchr(" \t\n", line[length]) != NULL;
}

static bool holds_only(const char *line, const char *word, const char *blanks)
{
    if (!begins_with_word(line, word))
        return false;
    line += strlen(word);
    return strchr("\n", line[strspn(line, blanks)]) != NULL;
}

/* They begin as a comment does, and are never closed. */
static bool is_spooler_card(const char *line)
{
    static const char *const cards[] = {"/*JOBPARM", "/*MESSAGE",  "/*NETACCT", "/*NOTIFY",
                                        "/*OUTPUT",  "/*PRIORITY", "/*ROUTE",   "/*SETUP",
                                        "/*XEQ",     "/*XMIT"};
    for (size_t i = 0; i < COUNT_OF(cards); i++)
        if (begins_with_word(line, cards[i]))
            return true;
    return false;
}

static void note_data_end(struct jcl_job *job, const char *line)
{
    static const char keyword[] = "DLM=";
    for (; *line != '\0' && *line != '\n'; line++) {
        if (strncasecmp(line, keyword, strlen(keyword)) != 0)
            continue;
        const char *name = line + strlen(keyword);
        name += *name == '\'';
        size_t length = strcspn(name, "', \t\n");
        if (length < sizeof job->data_end)
            message_copy(job->data_end, length + 1, name);
        return;
    }
}

bool jcl_takes_line(struct jcl_job *job, const char *line, bool is_indented)
{
    if (strncmp(line, "//", 2) == 0) {
        job->is_open = true;
        if (line[2] != '*')
            note_data_end(job, line);
        return true;
    }
    if (job->data_end[0] != '\0') {
        bool ends = !is_indented && begins_with_word(line, job->data_end);
        if (ends)
            job->data_end[0] = '\0';
        return ends;
    }
    /* A deck that was cut out of its job often keeps the mark at its end. */
    if ((job->is_open && !is_indented && holds_only(line, "/*", " \t")) ||
        holds_only(line, "/*", " \t\n")) {
        job->is_open = false;
        return true;
    }
    return job->is_open && is_spooler_card(line);
}
