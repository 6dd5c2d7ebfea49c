/* Checking and printing the values of a statement's keywords. `index` is the keyword's. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "framework/appc/names.h"
#include "framework/node/statements.h"

#define TYPE_A_RULE "1 to 8 capitals, digits, @, $ and #, with no digit first"

/* Blames the keyword, and shows its value unless that may be a secret. Gives SYNCPT_INVALID. */
int value_refuse(struct statement *statement, size_t index, const char *problem);

/* These leave `to` alone if the keyword is absent. */
int take_name(struct statement *statement, size_t index, char *to, size_t size,
              bool (*is_valid)(const char *), const char *rule);
int take_type_a(struct statement *statement, size_t index, char to[NAME_SIZE]);
int take_number(struct statement *statement, size_t index, uint32_t *to, uint32_t least,
                uint32_t most);

/* Prints a blank and KEYWORD(value), with quotes if it needs them, unless the value is empty. */
void print_item(FILE *to, const char *keyword, const char *value);
