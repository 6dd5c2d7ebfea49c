#include "framework/appc/notify.h"

#include <stdlib.h>
#include <sys/eventfd.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"
#include "base/list.h"
#include "framework/appc/codes.h"

static pthread_cond_t posted = PTHREAD_COND_INITIALIZER;
static int posted_signal = -1;
static size_t outstanding;

/* The addresses of posted ECBs, once the program has asked for them to be kept. */
static struct buffer posted_queue;
static bool is_queueing;

bool notify_read(const void *notify_type, syncpt_int **ecb)
{
    /* By copying, because COBOL aligns nothing. */
    syncpt_notify_type notify = {.type = -1};
    if (notify_type != NULL)
        memcpy(&notify.type, notify_type, sizeof notify.type);
    if (notify.type == ATB_NOTIFY_TYPE_ECB)
        memcpy(&notify, notify_type, sizeof notify);
    *ecb = notify.ecb;
    if (notify.type == ATB_NOTIFY_TYPE_NONE || notify.ecb != NULL)
        return true;
    fail(SYNCPT_INVALID, "%s%s", queue_reason_text(ATBCTS_INVAL_NOTIFY_TYPE),
         byte_order_hint(notify.type, ATB_NOTIFY_TYPE_ECB, ATB_NOTIFY_TYPE_ECB));
    return false;
}

void ecb_post(syncpt_int *ecb, int32_t code)
{
    if (ecb == NULL)
        return;
    __atomic_store_n(ecb, SYNCPT_ECB_POSTED | code, __ATOMIC_RELEASE);
    if (is_queueing)
        buffer_append(&posted_queue, &ecb, sizeof ecb);
    pthread_cond_broadcast(&posted);
    if (posted_signal >= 0)
        eventfd_write(posted_signal, 1);
}

void syncpt_ecb_post(syncpt_int *ecb, syncpt_int code)
{
    library_lock();
    ecb_post(ecb, code & (SYNCPT_ECB_POSTED - 1));
    library_unlock();
}

static size_t first_posted(syncpt_int *const *ecbs, size_t count)
{
    size_t i = 0;
    while (i < count && (__atomic_load_n(ecbs[i], __ATOMIC_ACQUIRE) & SYNCPT_ECB_POSTED) == 0)
        i++;
    return i;
}

int syncpt_ecb_wait_any(syncpt_int *const *ecbs, size_t count, int64_t timeout_ms, size_t *which)
{
    if (ecbs == NULL || count == 0 || any_missing((const void *const *)ecbs, count))
        return fail(SYNCPT_INVALID, "the list of ECBs is empty, or holds a null pointer");
    int64_t deadline = timeout_ms < 0 ? NEVER : deadline_in(timeout_ms);
    library_lock();
    size_t found;
    while ((found = first_posted(ecbs, count)) == count && !deadline_passed(deadline))
        library_wait_on(&posted, deadline);
    library_unlock();
    if (found == count)
        return fail(SYNCPT_TIMED_OUT, "no ECB was posted in time");
    if (which != NULL)
        *which = found;
    return SYNCPT_OK;
}

int syncpt_ecb_wait(syncpt_int *ecb, int64_t timeout_ms)
{
    return syncpt_ecb_wait_any(&ecb, 1, timeout_ms, NULL);
}

void syncpt_ecb_start_queue(void)
{
    library_lock();
    is_queueing = true;
    library_unlock();
}

int syncpt_ecb_next(syncpt_int **ecb, int64_t timeout_ms)
{
    if (ANY_MISSING(ecb))
        return SYNCPT_INVALID;
    int64_t deadline = timeout_ms < 0 ? NEVER : deadline_in(timeout_ms);
    library_lock();
    if (!is_queueing)
        return library_unlock_with(
            fail(SYNCPT_WRONG_STATE, "call syncpt_ecb_start_queue() before the first ECB is used"));
    while (buffer_size(&posted_queue) == 0 && !posted_queue.failed && !deadline_passed(deadline))
        library_wait_on(&posted, deadline);
    if (posted_queue.failed) {
        buffer_free(&posted_queue);
        return library_unlock_with(fail_memory());
    }
    if (buffer_size(&posted_queue) == 0)
        return library_unlock_with(fail(SYNCPT_TIMED_OUT, "no ECB was posted in time"));
    memcpy(ecb, buffer_front(&posted_queue), sizeof *ecb);
    buffer_consume(&posted_queue, sizeof *ecb);
    return library_unlock_with(SYNCPT_OK);
}

int syncpt_ecb_descriptor(int *descriptor)
{
    if (ANY_MISSING(descriptor))
        return SYNCPT_INVALID;
    library_lock();
    /* It starts readable, in case an ECB has been posted already. */
    if (posted_signal < 0)
        posted_signal = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK);
    *descriptor = posted_signal;
    return library_unlock_with(
        posted_signal >= 0 ? SYNCPT_OK : fail_errno("cannot make a descriptor for ECBs"));
}

static void send_request(struct request *request, struct buffer *message)
{
    request->encode(request, message);
    if (request->has_descriptor)
        session_send_with(request->descriptor);
    else
        session_send();
    request->has_descriptor = false;
}

static int32_t finish_unanswered(struct request *request, int status)
{
    if (request->has_descriptor)
        descriptor_close(&request->descriptor);
    struct reply reply = {.status = status, .descriptor = -1};
    message_copy(reply.text, sizeof reply.text, syncpt_error());
    return request->finish(request, &reply);
}

static int32_t run_synchronously(struct request *request)
{
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        send_request(request, call_begin(&call, request->type));
        status = call_wait(&call, NEVER, NULL, 0);
    }
    /* What an earlier session granted means nothing in this one. */
    if (status == SYNCPT_OK && !call_is_connected(&call)) {
        descriptor_close(&call.reply.descriptor);
        status = fail_node_lost();
    }
    int32_t code = status == SYNCPT_OK ? request->finish(request, &call.reply)
                                       : finish_unanswered(request, status);
    call_close(&call);
    return code;
}

static void on_reply(struct async_call *call, struct reply *reply)
{
    struct request *request = CONTAINER_OF(call, struct request, call);
    outstanding -= request->ecb != NULL;
    ecb_post(request->ecb, request->finish(request, reply));
    free(request);
}

int32_t request_run(struct request *request, size_t size)
{
    return request->ecb == NULL ? run_synchronously(request) : request_start(request, size);
}

size_t requests_outstanding(void)
{
    return outstanding;
}

int32_t request_start(struct request *request, size_t size)
{
    int status = session_connect();
    struct request *copy = status == SYNCPT_OK ? malloc(size) : NULL;
    if (copy == NULL)
        return finish_unanswered(request, status == SYNCPT_OK ? fail_memory() : status);
    memcpy(copy, request, size);
    copy->call.done = on_reply;
    status = async_call_open(&copy->call);
    if (status != SYNCPT_OK) {
        free(copy);
        return finish_unanswered(request, status);
    }
    outstanding += copy->ecb != NULL;
    send_request(copy, session_begin(copy->type, copy->call.tag));
    return 0;
}

static void forked(void)
{
    posted = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    descriptor_close(&posted_signal);
    buffer_free(&posted_queue);
    is_queueing = false;
    outstanding = 0;
}

LIBRARY_PART(PART_NOTIFICATION, .forked = forked)
