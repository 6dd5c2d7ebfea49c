#include "framework/appc/node/passwords.h"

#include <crypt.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/log.h"
#include "base/node/loop.h"

enum {
    FIRST_PAUSE_MS = 250,
    LONGEST_PAUSE_MS = 8000,
    LONGEST_WAIT_MS = 30000,
    FORGIVE_AFTER_MS = 600000,
};

/* One user ID for which a caller has lately given a wrong password. */
struct penalty {
    char user[CREDENTIAL_SIZE];
    int64_t pause_ms, ends;
    struct index_entry entry;
    TAILQ_ENTRY(penalty) link;
};

struct caller {
    uid_t user;
    TAILQ_HEAD(, password_check) waiting;
    size_t count;
    struct index penalties;
    TAILQ_HEAD(, penalty) oldest_first;
    struct alarm alarm;
    struct index_entry entry;

    struct event *finished; /* on an eventfd */
    pthread_t thread;

    /* The thread's, from its start until it is joined. */
    struct password_check *running;
    char hash[PASSWORD_HASH_SIZE]; /* a copy, which a reload cannot free */
    bool is_decoy, has_hashed, matches;
    struct crypt_data scratch;
};

static const struct principals *known;
/* So that an unknown user ID takes as long as a known one. "" if no user has a password. */
static char decoy[PASSWORD_HASH_SIZE];
static struct index callers;
static bool has_stopped;

bool is_password_hash(const char *hash)
{
    int verdict = crypt_checksalt(hash);
    return hash[0] == '$' && verdict != CRYPT_SALT_INVALID && verdict != CRYPT_SALT_METHOD_DISABLED;
}

int password_hash(const char *password, char hash[PASSWORD_HASH_SIZE])
{
    const char *salt = crypt_gensalt(NULL, 0, NULL, 0);
    struct crypt_data scratch = {0};
    const char *made = salt != NULL ? crypt_rn(password, salt, &scratch, sizeof scratch) : NULL;
    if (made == NULL)
        return fail_errno("cannot hash the password");
    message_copy(hash, PASSWORD_HASH_SIZE, made);
    return SYNCPT_OK;
}

/* Takes as long wherever they differ. */
static bool hashes_equal(const char *a, const char *b)
{
    size_t length = strlen(a);
    if (length != strlen(b))
        return false;
    volatile int difference = 0;
    for (size_t i = 0; i < length; i++)
        difference |= a[i] ^ b[i];
    return difference == 0;
}

static void *hash_and_compare(void *argument)
{
    struct caller *caller = argument;
    const char *made =
        crypt_rn(caller->running->password, caller->hash, &caller->scratch, sizeof caller->scratch);
    caller->has_hashed = made != NULL;
    caller->matches = made != NULL && !caller->is_decoy && hashes_equal(made, caller->hash);
    explicit_bzero(&caller->scratch, sizeof caller->scratch);
    eventfd_write(event_get_fd(caller->finished), 1);
    return NULL;
}

static void conclude(struct password_check *check, enum password_verdict verdict)
{
    explicit_bzero(check->password, sizeof check->password);
    check->done(check, verdict);
}

static struct penalty *penalty_for(const struct caller *caller, const char *user)
{
    return index_find(&caller->penalties, syncpt_view(user, strlen(user)));
}

static void forgive(struct caller *caller, struct penalty *penalty)
{
    index_remove(&caller->penalties, &penalty->entry);
    TAILQ_REMOVE(&caller->oldest_first, penalty, link);
    free(penalty);
}

static void forgive_until(struct caller *caller, int64_t time)
{
    struct penalty *penalty;
    struct penalty *next;
    TAILQ_FOREACH_SAFE (penalty, &caller->oldest_first, link, next) {
        if (penalty->ends > time)
            break;
        forgive(caller, penalty);
    }
}

static void record_attempt(struct caller *caller, const char *user, bool was_right)
{
    forgive_until(caller, clock_now_ms() - FORGIVE_AFTER_MS);
    struct penalty *penalty = penalty_for(caller, user);
    int64_t pause_ms =
        penalty != NULL ? earlier(penalty->pause_ms * 2, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
    if (penalty != NULL)
        forgive(caller, penalty);
    if (was_right)
        return;
    penalty = must_allocate(sizeof *penalty);
    *penalty = (struct penalty){.pause_ms = pause_ms, .ends = deadline_in(pause_ms)};
    memcpy(penalty->user, user, sizeof penalty->user);
    must_have_memory(
        index_add(&caller->penalties, &penalty->entry, syncpt_text(penalty->user), penalty));
    TAILQ_INSERT_TAIL(&caller->oldest_first, penalty, link);
}

/* "" if the ID has none. */
static const char *hash_of(const char *id)
{
    const struct principal *user = principal_named(known, id);
    return user != NULL ? user->password_hash : "";
}

static void begin(struct caller *caller, struct password_check *check)
{
    if (decoy[0] == '\0') {
        conclude(check, PASSWORD_WRONG);
        return;
    }
    const char *hash = hash_of(check->user);
    caller->is_decoy = *hash == '\0';
    message_copy(caller->hash, sizeof caller->hash, caller->is_decoy ? decoy : hash);
    caller->running = check;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&caller->thread, NULL, hash_and_compare, caller);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error != 0) {
        caller->running = NULL;
        conclude(check, PASSWORD_NOT_CHECKED);
    }
}

static void take_off(struct caller *caller, struct password_check *check)
{
    TAILQ_REMOVE(&caller->waiting, check, link);
    caller->count--;
}

static void begin_next(struct caller *caller)
{
    int64_t now = clock_now_ms();
    struct password_check *check;
    struct password_check *next;
    TAILQ_FOREACH_SAFE (check, &caller->waiting, link, next) {
        if (caller->running != NULL)
            return;
        const struct penalty *penalty = penalty_for(caller, check->user);
        if (penalty == NULL || penalty->ends <= now) {
            take_off(caller, check);
            begin(caller, check);
        } else if (penalty->ends > check->give_up_at) {
            take_off(caller, check);
            conclude(check, PASSWORD_NOT_CHECKED);
        } else {
            alarm_arm(&caller->alarm, penalty->ends);
        }
    }
}

static void finish_running(struct caller *caller)
{
    pthread_join(caller->thread, NULL);
    struct password_check *check = caller->running;
    caller->running = NULL;
    if (strcmp(hash_of(check->user), caller->is_decoy ? "" : caller->hash) != 0) {
        /* A reload has changed the password or removed the user, so the verdict is out of date. */
        TAILQ_INSERT_HEAD(&caller->waiting, check, link);
        caller->count++;
        return;
    }
    if (!caller->has_hashed)
        log_warning("cannot hash a password: memory is short, or a PASSWORD_HASH is malformed");
    record_attempt(caller, check->user, caller->matches);
    conclude(check, caller->matches ? PASSWORD_RIGHT : PASSWORD_WRONG);
}

static void on_finished(evutil_socket_t descriptor, short what, void *caller)
{
    (void)what;
    eventfd_t count;
    if (eventfd_read(descriptor, &count) != 0)
        return;
    finish_running(caller);
    begin_next(caller);
}

static void on_pause_over(struct alarm *alarm)
{
    begin_next(CONTAINER_OF(alarm, struct caller, alarm));
}

/* NULL if there is no descriptor for a new one. */
static struct caller *caller_of(uid_t user)
{
    struct caller *caller = index_find(&callers, KEY_OF(user));
    int descriptor = caller == NULL ? eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK) : -1;
    if (descriptor < 0)
        return caller;
    caller = must_allocate(sizeof *caller);
    caller->user = user;
    caller->alarm.fire = on_pause_over;
    TAILQ_INIT(&caller->waiting);
    TAILQ_INIT(&caller->oldest_first);
    caller->finished = loop_event(descriptor, EV_READ, on_finished, caller);
    must_have_memory(event_add(caller->finished, NULL) == 0);
    must_have_memory(index_add(&callers, &caller->entry, KEY_OF(caller->user), caller));
    return caller;
}

void passwords_start(const struct principals *ids)
{
    known = ids;
    passwords_reconfigure();
}

void passwords_reconfigure(void)
{
    const char *any = any_password_hash(known);
    message_copy(decoy, sizeof decoy, any != NULL ? any : "");
}

size_t passwords_waiting_for(uid_t caller)
{
    const struct caller *found = index_find(&callers, KEY_OF(caller));
    return found != NULL ? found->count : 0;
}

void password_check(struct password_check *check)
{
    struct caller *caller = decoy[0] != '\0' && !has_stopped ? caller_of(check->caller) : NULL;
    if (caller == NULL) {
        conclude(check, decoy[0] == '\0' ? PASSWORD_WRONG : PASSWORD_NOT_CHECKED);
        return;
    }
    check->give_up_at = deadline_in(LONGEST_WAIT_MS);
    TAILQ_INSERT_TAIL(&caller->waiting, check, link);
    caller->count++;
    begin_next(caller);
}

void passwords_stop(void)
{
    has_stopped = true;
    INDEX_FOREACH (struct caller, caller, &callers, entry) {
        if (caller->running != NULL)
            finish_running(caller);
        struct password_check *check;
        struct password_check *next;
        TAILQ_FOREACH_SAFE (check, &caller->waiting, link, next)
            conclude(check, PASSWORD_NOT_CHECKED);
        forgive_until(caller, NEVER);
        alarm_cancel(&caller->alarm);
        int descriptor = event_get_fd(caller->finished);
        event_free(caller->finished);
        close(descriptor);
        index_remove(&callers, &caller->entry);
        free(caller);
    }
}
