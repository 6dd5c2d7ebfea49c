/* Printing rows of JSON objects as a table. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* The first row's keys are the columns. */
void table_print(const json_t *rows, FILE *to);
