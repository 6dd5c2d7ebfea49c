#include "rrs/resources/xa/switch.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

/* A switch that is open on one thread. */
struct opening {
    const struct loaded_switch *loaded;
    pid_t process; /* a child inherits its parent's list, and not its openings */
    struct opening *next;
};

/* It covers xa_open and xa_close too, which not every switch makes safe between threads. It is
 * recursive because a switch may call exit() from either. */
static pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static struct loaded_switch *switches;
static pthread_key_t thread_end;
static _Thread_local struct opening *openings;

void switch_note_code(struct connection *connection, const char *call, int code)
{
#define XA_CODE_NAME(name, value) {name, #name},
    static const struct {
        int code;
        const char *name;
    } names[] = {XA_CODES(XA_CODE_NAME)};
    const char *name = "an unknown code";
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (names[i].code == code)
            name = names[i].name;
    answer_because(connection, ANSWER_REFUSED, "%s answered %s (%d)", call, name, code);
}

/* The switch gets a copy, which it may write on. */
static int call_with_info(int (*call)(char *, int, long), const char *info, int rmid)
{
    char copy[SETTING_SIZE];
    memcpy(copy, info, sizeof copy);
    pthread_mutex_lock(&mutex);
    int code = call(copy, rmid, TMNOFLAGS);
    pthread_mutex_unlock(&mutex);
    return code;
}

static struct opening **place_of(const struct loaded_switch *loaded)
{
    struct opening **place = &openings;
    while (*place != NULL && (*place)->loaded != loaded)
        place = &(*place)->next;
    return place;
}

void switch_close_here(const struct loaded_switch *loaded)
{
    struct opening **place = place_of(loaded);
    struct opening *opening = *place;
    if (opening == NULL)
        return;
    *place = opening->next;
    if (opening->process == getpid())
        call_with_info(loaded->calls->close, loaded->source->close, loaded->rmid);
    free(opening);
}

void switches_close_here(void)
{
    while (openings != NULL)
        switch_close_here(openings->loaded);
}

/* It waits for a second round of destructors, by when the thread's unit has been backed out. */
static void on_thread_end(void *round)
{
    if (round == &thread_end && pthread_setspecific(thread_end, &mutex) == 0)
        return;
    switches_close_here();
}

__attribute__((constructor)) static void watch_threads(void)
{
    pthread_key_create(&thread_end, on_thread_end);
}

bool switch_open_here(const struct loaded_switch *loaded, struct connection *connection)
{
    const struct opening *known = *place_of(loaded);
    if (known != NULL && known->process == getpid())
        return true;
    switch_close_here(loaded);
    struct opening *opening = malloc(sizeof *opening);
    int code = opening != NULL
                   ? call_with_info(loaded->calls->open, loaded->source->open, loaded->rmid)
                   : XAER_RMERR;
    if (code != XA_OK) {
        switch_note_code(connection, "xa_open", code);
        free(opening);
        return false;
    }
    *opening = (struct opening){loaded, getpid(), openings};
    openings = opening;
    pthread_setspecific(thread_end, &thread_end);
    return true;
}

static struct loaded_switch *load(struct connection *connection)
{
    const struct source *source = connection->source;
    void *library = dlopen(source->library, RTLD_NOW | RTLD_NODELETE);
    const struct xa_switch *calls = library != NULL ? dlsym(library, source->symbol) : NULL;
    struct berkeley_log log = {0};
    if (calls != NULL && !berkeley_log_find(&log, library, calls->name)) {
        answer_because(connection, ANSWER_REFUSED,
                       "this build of Berkeley DB offers no way to make an XA commit durable");
        return NULL;
    }
    struct loaded_switch *loaded = calls != NULL ? malloc(sizeof *loaded) : NULL;
    if (loaded == NULL) {
        answer_because(connection, ANSWER_REFUSED, "cannot load its switch: %s",
                       calls == NULL ? dlerror() : "out of memory");
        return NULL;
    }
    *loaded = (struct loaded_switch){source, calls, switches != NULL ? switches->rmid + 1 : 1, log,
                                     switches};
    return switches = loaded;
}

const struct loaded_switch *switch_load(struct connection *connection)
{
    pthread_mutex_lock(&mutex);
    const struct loaded_switch *loaded = switches;
    while (loaded != NULL && loaded->source != connection->source)
        loaded = loaded->next;
    if (loaded == NULL)
        loaded = load(connection);
    pthread_mutex_unlock(&mutex);
    return loaded;
}

const struct loaded_switch *switch_numbered(int rmid)
{
    const struct opening *opening = openings;
    while (opening != NULL && opening->loaded->rmid != rmid)
        opening = opening->next;
    return opening != NULL ? opening->loaded : NULL;
}
