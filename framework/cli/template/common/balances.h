/* Where the balances are kept. Reads and writes belong to the thread's current unit of recovery, so
 * nothing is kept unless the client commits. Each function returns a syncpt_status. */
#pragma once

/* What balances_open() takes, for the usage message. */
extern const char balances_place[];

int balances_open(const char *place);
int balances_close(void);

/* Locks the account until the unit ends. One that has never been used holds 0. */
int balances_read(const char *account, long long *balance);
int balances_write(const char *account, long long balance);
