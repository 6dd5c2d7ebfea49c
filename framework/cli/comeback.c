#include "framework/cli/comeback.h"

#include <sys/prctl.h>
#include <unistd.h>

#include "base/error.h"
#include "base/node/journal/lease.h"
#include "base/node/log.h"
#include "base/node/reaping.h"

static const char *config_path;
static int signal_at_parents_death;

static void start_again(void)
{
    /* The setting is each thread's own, and this may be the journal's writer. */
    prctl(PR_SET_PDEATHSIG, signal_at_parents_death);
    execl("/proc/self/exe", "syncpt", "node", "--" COMEBACK_OPTION,
          config_path != NULL ? "--config" : NULL, config_path, NULL);
    fail_errno("the node cannot start again");
    log_warning("%s", syncpt_error());
}

void comeback_arrange(const char *config)
{
    config_path = config;
    prctl(PR_GET_PDEATHSIG, &signal_at_parents_death);
    lease_when_lost(start_again);
}

void comeback_complete(void)
{
    prctl(PR_SET_NAME, "syncpt"); /* in place of "exe" */
    reap_inherited_children();
}
