/* What the manual's fragments of C take for granted. */
#include <atbatp.h>
#include <atbcmc.h>
#include <atbpbc.h>
#include <setjmp.h>
#include <stdarg.h>
#include <syncpt/postgres.h>
#include <syncpt/scripted.h>
#include <syncpt/syncpt.h>

#include <cmocka.h>

extern char conversation[8];
extern syncpt_int request_to_send, return_code;
extern PGresult *result;
extern const char *order;

void converse(void);
void serve(syncpt_int *ecb);
void place_order(void *shop, const char *order);
int count_orders(void *shop);
