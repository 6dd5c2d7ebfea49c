/* What the ATR services share. */
#pragma once

#include "rrs/callable_exits.h"

int32_t atr_code_for(int status);

/* Gives an ATR_ code, with the error message set. */
int32_t atr_find_resource(const void *rm_token, struct resource **resource);
