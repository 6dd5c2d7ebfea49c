/* The node's configuration. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "base/node/journal/storage.h"
#include "base/node/links/partners.h"
#include "framework/appc/node/network.h"

/* A reload moves it by assignment, so no member may point into it, as the head of a list would. */
struct config {
    struct network network;
    struct permits permits;
    struct storage_settings journal;
    bool has_journal_statement;
    struct link_settings links;
    struct index sources;               /* of struct configured_source */
    char accounting_file[PATH_MAX];     /* "" for none */
    char metrics_address[ADDRESS_SIZE]; /* "" for none */
    uint32_t drain_s;
    uint32_t time_limit_s;      /* 0 for none */
    bool was_set[4];            /* each of NODE's keywords */
    struct index partner_lines; /* where each PARTNER stands, while the file is read */
    struct index bases;         /* each scheduler's base LU, while the file is read */
};

/* With no path, gives the defaults. Free the result even after a failure. */
int config_read(struct config *config, const char *path, void (*warn)(const char *message));
int config_parse(struct config *config, const char *path, const char *text,
                 void (*warn)(const char *message));

/* If set, it has the last word in config_read(). The crash kit links its nodes with it. */
extern int (*config_amend)(struct config *config);

/* In normal form, which reads back as the same configuration. */
void config_print(const struct config *config, FILE *to);

void config_free(struct config *config);
