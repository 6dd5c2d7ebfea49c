/* How the callable services (ATB*, CRG*, CTX*, ATR*, SRR*) are declared.
 *
 * Each exists in lower and in upper case, takes every parameter by reference and returns 0; its
 * result is in its return code parameter. Text is ASCII, padded with blanks or ended by a NUL.
 * After a failure, syncpt_error() names the cause.
 */
#ifndef SYNCPT_CALLABLE_H
#define SYNCPT_CALLABLE_H

#include <syncpt/base.h>

typedef int32_t syncpt_int;

#define SYNCPT_SERVICE(lower, upper, parameters)                                                   \
    SYNCPT_API int lower parameters;                                                               \
    SYNCPT_API int upper parameters

#endif
