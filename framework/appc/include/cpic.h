/* The CPI-C calls, under one of the names that other systems give their header. */
#include <atbcmc.h>
