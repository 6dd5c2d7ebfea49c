#include "rrs/resources/database/couriers.h"

#include "base/clock.h"
#include "base/library.h"

enum { LONGEST_FAREWELL_MS = 2000 };

static STAILQ_HEAD(, errand) errands = STAILQ_HEAD_INITIALIZER(errands);
static pthread_cond_t errand_added = PTHREAD_COND_INITIALIZER;
static size_t spare_couriers;
static void (*farewell)(void); /* set once the process is ending */

static void *serve(void *unused)
{
    (void)unused;
    library_lock();
    while (!STAILQ_EMPTY(&errands) || farewell == NULL) {
        struct errand *errand = STAILQ_FIRST(&errands);
        if (errand == NULL) {
            library_wait_on(&errand_added, NEVER);
            continue;
        }
        STAILQ_REMOVE_HEAD(&errands, link);
        errand->run(errand);
        spare_couriers++;
    }
    library_unlock();
    farewell();
    library_lock();
    spare_couriers--;
    library_wake();
    library_unlock();
    return NULL;
}

bool courier_send(struct errand *errand)
{
    if (farewell != NULL)
        return false;
    if (spare_couriers > 0)
        spare_couriers--;
    else if (library_start_thread(serve, NULL) != SYNCPT_OK)
        return false;
    STAILQ_INSERT_TAIL(&errands, errand, link);
    pthread_cond_signal(&errand_added);
    return true;
}

void couriers_dismiss(void (*last_words)(void))
{
    if (farewell != NULL)
        return;
    farewell = last_words;
    pthread_cond_broadcast(&errand_added);
    int64_t deadline = deadline_in(LONGEST_FAREWELL_MS);
    while (spare_couriers > 0 && library_wait(deadline))
        continue;
}

void couriers_forked(void)
{
    STAILQ_INIT(&errands);
    errand_added = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    spare_couriers = 0;
}
