/* Checking and printing the values of a statement's keywords. `index` is the keyword's. */
#pragma once

#include <limits.h>
#include <stdint.h>
#include <stdio.h>

#include "base/index.h"
#include "base/list.h"
#include "base/names.h"
#include "framework/node/statements.h"

#define ADDRESS_RULE "use HOST:PORT, with an IPv6 address in brackets"
#define TYPE_A_RULE "1 to 8 capitals, digits, @, $ and #, with no digit first"

/* Blames the keyword, and shows its value unless that may be a secret. Gives SYNCPT_INVALID. */
int value_refuse(struct statement *statement, size_t index, const char *problem);

/* These leave `to` alone if the keyword is absent. */
int take_name(struct statement *statement, size_t index, char *to, size_t size,
              bool (*is_valid)(const char *), const char *rule);
int take_type_a(struct statement *statement, size_t index, char to[NAME_SIZE]);
int take_number(struct statement *statement, size_t index, uint32_t *to, uint32_t least,
                uint32_t most);
int take_tp_name(struct statement *statement, size_t index, char to[TP_NAME_SIZE]);

/* Gives the value's place among `choices`. */
int take_choice(struct statement *statement, size_t index, size_t *to, const char *const *choices,
                size_t count);
int take_either(struct statement *statement, size_t index, bool *to, const char *no,
                const char *yes);

/* Gives an absolute path. A relative one starts from the configuration file's directory. */
int take_path(struct statement *statement, size_t index, char to[PATH_MAX]);

/* The same for a part of a value. False, with the error message set, if it is too long. */
bool resolve_path(const struct statement *statement, const char *path, char to[PATH_MAX]);

/* For a statement that modifies: an empty value then takes the name away. */
void clear_if_given(const struct statement *statement, size_t index, char *name);

/* Gives SYNCPT_OK, because decks often delete what they are about to add. */
int warn_of_nothing_to_remove(const struct statement *statement, size_t index);

/* Adds a copy of `object`, a `type`, to an index under its member `name`, and gives the copy. */
#define KEEP(index, type, object, name)                                                            \
    keep_copy(index, object, sizeof(type), offsetof(type, name), offsetof(type, entry))
void *keep_copy(struct index *index, const void *object, size_t size, size_t name_at,
                size_t entry_at);

/* Prints a blank and KEYWORD(value), with quotes if it needs them, unless the value is empty. */
void print_item(FILE *to, const char *keyword, const char *value);
