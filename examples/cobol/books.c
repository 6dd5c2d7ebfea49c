/* The protected store, for the COBOL server. Each call gives a syncpt_status in its last parameter.
 */
#include <syncpt/syncpt.h>

enum { ACCOUNT_SIZE = 8, BALANCE_SIZE = 10 };

SYNCPT_API int BOOKOPEN(int32_t *status);
SYNCPT_API int BOOKREAD(const char *account, char *balance, int32_t *status);
SYNCPT_API int BOOKSAVE(const char *account, const char *balance, int32_t *status);
SYNCPT_API int BOOKSHUT(int32_t *status);

static syncpt_store *books;

int BOOKOPEN(int32_t *status)
{
    *status = syncpt_store_open("cobol.store", NULL, &books);
    return 0;
}

/* Leaves the balance as it is if the account is new. */
int BOOKREAD(const char *account, char *balance, int32_t *status)
{
    syncpt_buffer stored = {0};
    *status = syncpt_store_get_for_update(books, syncpt_view(account, ACCOUNT_SIZE), &stored);
    if (*status == SYNCPT_NOT_FOUND)
        *status = SYNCPT_OK;
    else if (*status == SYNCPT_OK && stored.size != BALANCE_SIZE)
        *status = SYNCPT_DAMAGED;
    else if (*status == SYNCPT_OK)
        memcpy(balance, stored.data, BALANCE_SIZE);
    syncpt_buffer_free(&stored);
    return 0;
}

int BOOKSAVE(const char *account, const char *balance, int32_t *status)
{
    *status = syncpt_store_put(books, syncpt_view(account, ACCOUNT_SIZE),
                               syncpt_view(balance, BALANCE_SIZE));
    return 0;
}

int BOOKSHUT(int32_t *status)
{
    *status = syncpt_store_close(books);
    return 0;
}
