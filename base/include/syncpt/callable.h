/* How the callable services (ATB*, CM*, CRG*, CTX*, ATR*, SRR*) are declared.
 *
 * Each exists in lower and in upper case, takes every parameter by reference and returns 0; its
 * result is in its return code parameter. Text is ASCII, padded with blanks or ended by a NUL.
 * After a failure, syncpt_error() names the cause.
 *
 * Integers have 32 bits. A program that declares them as `long int`, which has 64 on Linux, must be
 * built with -DSYNCPT_LONG_INT: the services, their exits and ECBs then all take that type.
 */
#ifndef SYNCPT_CALLABLE_H
#define SYNCPT_CALLABLE_H

#include <syncpt/base.h>

/* An integer of the wrong width would be misread, and C would only warn of it. This holds for the
 * rest of the file, unless SYNCPT_NO_POINTER_CHECK is defined. */
#if !defined(__cplusplus) && !defined(SYNCPT_NO_POINTER_CHECK)
#pragma GCC diagnostic error "-Wincompatible-pointer-types"
#endif

#ifdef SYNCPT_LONG_INT

#if __SIZEOF_LONG__ > 4 && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "SYNCPT_LONG_INT needs a little-endian machine: declare the integers as int32_t"
#endif

typedef long int syncpt_int;

#define SYNCPT_SERVICE(lower, upper, parameters)                                                   \
    SYNCPT_API int lower parameters __asm__("syncpt_long_" #lower);                                \
    SYNCPT_API int upper parameters __asm__("syncpt_long_" #lower)

#else

typedef int32_t syncpt_int;

#define SYNCPT_SERVICE(lower, upper, parameters)                                                   \
    SYNCPT_API int lower parameters;                                                               \
    SYNCPT_API int upper parameters

#endif

#endif
