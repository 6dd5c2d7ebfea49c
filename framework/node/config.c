#include "framework/node/config.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/list.h"
#include "base/node/log.h"
#include "framework/node/config_classes.h"
#include "framework/node/config_journal.h"
#include "framework/node/config_links.h"
#include "framework/node/config_network.h"
#include "framework/node/config_profiles.h"
#include "framework/node/config_resources.h"
#include "framework/node/config_security.h"
#include "framework/node/config_utility.h"
#include "framework/node/text_file.h"
#include "framework/node/values.h"

#define DEFAULT_NETID "NET"
#define DEFAULT_LU "LOCAL"

enum {
    DEFAULT_TIME_LIMIT_S = 60,
    LONGEST_TIME_LIMIT_S = 31536000,
    DEFAULT_DRAIN_S = 30,
    LONGEST_DRAIN_S = 86400,
    DEFAULT_QUEUE_LIMIT = 10000,
    LARGEST_QUEUE_LIMIT = 1000000
};

enum { NODE_NETID, NODE_TIME_LIMIT, NODE_QUEUE_LIMIT, NODE_DRAIN };
enum { ACCOUNTING_FILE };
enum { METRICS_ADDRESS };

static int apply_node(struct statement *statement, void *target)
{
    struct config *config = target;
    for (size_t i = 0; i < COUNT_OF(config->was_set); i++) {
        if (statement->values[i] != NULL && config->was_set[i])
            return value_refuse(statement, i, "an earlier NODE statement has set this");
        config->was_set[i] |= statement->values[i] != NULL;
    }
    int status = take_type_a(statement, NODE_NETID, config->network.netid);
    if (status == SYNCPT_OK)
        status =
            take_number(statement, NODE_TIME_LIMIT, &config->time_limit_s, 0, LONGEST_TIME_LIMIT_S);
    if (status == SYNCPT_OK)
        status = take_number(statement, NODE_DRAIN, &config->drain_s, 0, LONGEST_DRAIN_S);
    return status == SYNCPT_OK ? take_number(statement, NODE_QUEUE_LIMIT,
                                             &config->network.queue_limit, 1, LARGEST_QUEUE_LIMIT)
                               : status;
}

static int apply_accounting(struct statement *statement, void *target)
{
    struct config *config = target;
    if (config->accounting_file[0] != '\0')
        return value_refuse(statement, ACCOUNTING_FILE,
                            "an earlier ACCOUNTING statement has set this");
    return take_path(statement, ACCOUNTING_FILE, config->accounting_file);
}

static int apply_metrics(struct statement *statement, void *target)
{
    struct config *config = target;
    if (config->metrics_address[0] != '\0')
        return value_refuse(statement, METRICS_ADDRESS,
                            "an earlier METRICS statement has set this");
    return take_name(statement, METRICS_ADDRESS, config->metrics_address,
                     sizeof config->metrics_address, is_address, ADDRESS_RULE);
}

// clang-format off
static const struct verb_syntax node_verb = {"NODE", {
    [NODE_NETID]       = {"NETID", KEYWORD_NAME, false},
    [NODE_TIME_LIMIT]  = {"TIME_LIMIT", KEYWORD_NAME, false},
    [NODE_QUEUE_LIMIT] = {"QUEUE_LIMIT", KEYWORD_NAME, false},
    [NODE_DRAIN]       = {"DRAIN", KEYWORD_NAME, false},
}, apply_node};

static const struct verb_syntax accounting_verb = {"ACCOUNTING", {
    [ACCOUNTING_FILE] = {"FILE", KEYWORD_TEXT, true},
}, apply_accounting};

static const struct verb_syntax metrics_verb = {"METRICS", {
    [METRICS_ADDRESS] = {"ADDRESS", KEYWORD_TEXT, true},
}, apply_metrics};

static const struct verb_syntax *const verbs[] = {
    &node_verb, &accounting_verb, &metrics_verb,
    &resource_verb, &journal_verb, &listen_verb, &partner_verb,
    &useradd_verb, &groupadd_verb, &permit_verb,
    &luadd_verb, &ludel_verb, &sideinfo_verb, &siadd_verb, &simodify_verb, &sidelete_verb,
    &classadd_verb, &classdel_verb, &options_verb, &tpdefault_verb,
    &tpadd_verb, &tpmodify_verb, &tpdelete_verb, &tpalias_verb,
    &tpkeys_verb, &tpretrieve_verb, &sikeys_verb, &siretrieve_verb, &dbretrieve_verb, &dbmodify_verb,
};
// clang-format on

static void set_defaults(struct config *config)
{
    *config =
        (struct config){.network = {.netid = DEFAULT_NETID, .queue_limit = DEFAULT_QUEUE_LIMIT},
                        .links.timeout_s = DEFAULT_LINK_TIMEOUT_S,
                        .drain_s = DEFAULT_DRAIN_S,
                        .time_limit_s = DEFAULT_TIME_LIMIT_S};
}

int config_parse(struct config *config, const char *path, const char *text,
                 void (*warn)(const char *message))
{
    set_defaults(config);
    int status = statements_parse(path, text, verbs, COUNT_OF(verbs), config, warn);
    index_free_objects(&config->bases);
    if (config->network.lus.count == 0)
        KEEP(&config->network.lus, struct lu, (&(struct lu){.name = DEFAULT_LU, .is_base = true}),
             name);
    if (status == SYNCPT_OK)
        status = config_check_links(config, path);
    index_free_objects(&config->partner_lines);
    return status;
}

int (*config_amend)(struct config *config);

int config_read(struct config *config, const char *path, void (*warn)(const char *message))
{
    set_defaults(config);
    struct buffer text = {0};
    int status = path != NULL ? text_file_read(path, &text) : SYNCPT_OK;
    if (status == SYNCPT_OK)
        status =
            config_parse(config, path, path != NULL ? (const char *)buffer_front(&text) : "", warn);
    buffer_free(&text);
    return status == SYNCPT_OK && config_amend != NULL ? config_amend(config) : status;
}

void config_print(const struct config *config, FILE *to)
{
    const struct network *network = &config->network;
    fprintf(to, "NODE NETID(%s) TIME_LIMIT(%u) QUEUE_LIMIT(%u) DRAIN(%u)\n", network->netid,
            config->time_limit_s, network->queue_limit, config->drain_s);
    config_print_network(config, to);
    config_print_classes(config, to);
    config_print_profiles(config, to);
    config_print_security(config, to);
    config_print_journal(config, to);
    config_print_resources(config, to);
    config_print_links(config, to);
    if (config->accounting_file[0] != '\0') {
        fputs("ACCOUNTING", to);
        print_item(to, "FILE", config->accounting_file);
        fputc('\n', to);
    }
    if (config->metrics_address[0] != '\0') {
        fputs("METRICS", to);
        print_item(to, "ADDRESS", config->metrics_address);
        fputc('\n', to);
    }
}

void config_free(struct config *config)
{
    network_free(&config->network);
    permits_free(&config->permits);
    index_free_objects(&config->sources);
    index_free_objects(&config->links.partners);
}
