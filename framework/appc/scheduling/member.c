#include "framework/appc/scheduling/member.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/library.h"
#include "framework/appc/scheduling/messages.h"

enum { RETRY_MS = 200 };

struct identification identification;

static struct {
    syncpt_message_exit *exit;
    unsigned char data[8];
    struct buffer queue; /* each message's type, and its body as bytes */
    pthread_cond_t has_news;
} member = {.has_news = PTHREAD_COND_INITIALIZER};

void member_forget(void)
{
    member.exit = NULL;
    buffer_free(&member.queue);
    member.has_news = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    identification = (struct identification){0};
}

static uint64_t member_token(void)
{
    return library_instance() | 1;
}

void member_tell(int32_t type, syncpt_bytes body)
{
    bool is_for_all = type == ATBCSS_NODE_STARTED || type == ATBCSS_NODE_ENDED;
    if (member.exit == NULL || (!is_for_all && identification.member_token != member_token()))
        return;
    put_u32(&member.queue, (uint32_t)type);
    put_bytes(&member.queue, body);
    pthread_cond_signal(&member.has_news);
}

static void get_lu(struct reader *body, syncpt_scheduler_message *message)
{
    get_text(body, message->local_lu_name, sizeof message->local_lu_name);
    message->is_base_lu = get_u8(body);
    get_text(body, message->alternate_lu, sizeof message->alternate_lu);
    get_text(body, message->user_variable, sizeof message->user_variable);
}

static void get_request(struct reader *body, syncpt_scheduler_message *message)
{
    struct route route;
    store_big_endian(message->tp_id, get_u64(body), TP_ID_SIZE);
    get_route(body, &route);
    memcpy(message->local_lu_name, route.local_lu, sizeof message->local_lu_name);
    memcpy(message->tp_name, route.tp_name, sizeof message->tp_name);
    memcpy(message->partner_lu_name, route.partner_lu, sizeof message->partner_lu_name);
    memcpy(message->mode_name, route.mode, sizeof message->mode_name);
    memcpy(message->user_id, route.user, sizeof message->user_id);
    memcpy(message->profile, route.profile, sizeof message->profile);
    message->conversation_type = route.type;
    message->sync_level = route.sync_level;
    message->has_tp_profile = get_u8(body);
}

/* Runs without the lock. */
static void call_exit(syncpt_scheduler_message message, struct reader body)
{
    char *section = NULL;
    char **command = NULL;
    if (message.type == ATBCSS_LU_ACTIVATED || message.type == ATBCSS_LU_DEACTIVATED) {
        get_lu(&body, &message);
    } else if (message.type == ATBCSS_SUBORDINATE_ENDED) {
        message.process_id = (int32_t)get_u32(&body);
    } else if (message.type == ATBCSS_ALLOCATE_REQUEST) {
        get_request(&body, &message);
        syncpt_bytes text = get_bytes(&body);
        section = text.size > 0 ? strndup(text.data, text.size) : NULL;
        command = get_words(&body);
    }
    message.scheduler_section = section != NULL ? section : "";
    message.command = command;
    member.exit(&message);
    free(section);
    free((void *)command);
}

/* The link comes back by itself only once it has been up. */
static void await_news(void)
{
    while (buffer_size(&member.queue) == 0 && !member.queue.failed) {
        if (session_origin()->epoch != 0)
            library_wait_on(&member.has_news, NEVER);
        else if (session_connect() != SYNCPT_OK)
            library_wait_on(&member.has_news, deadline_in(RETRY_MS));
    }
}

static void *deliver_messages(void *unused)
{
    (void)unused;
    syncpt_scheduler_message message = {0};
    library_lock();
    memcpy(message.member_data, member.data, sizeof member.data);
    for (;;) {
        await_news();
        struct buffer batch = member.queue;
        member.queue = (struct buffer){0};
        /* A message has been lost, so the scheduler starts afresh and nobody is left waiting. */
        if (batch.failed)
            session_lose();
        library_unlock();
        struct reader reader = reader_of(buffer_bytes(&batch));
        while (reader.left > 0 && !batch.failed) {
            message.type = (int32_t)get_u32(&reader);
            call_exit(message, reader_of(get_bytes(&reader)));
        }
        buffer_free(&batch);
        library_lock();
    }
    return NULL;
}

int32_t member_join(syncpt_message_exit *exit, const void *data, void *token)
{
    /* A node that is running is no news. */
    session_connect();
    if (member.exit != NULL)
        return fail(ATBCSS_ALREADY_JOINED, "this process has already joined");
    if (library_start_thread(deliver_messages, NULL) != SYNCPT_OK)
        return ATBCSS_FAILURE;
    member.exit = exit;
    memcpy(member.data, data, sizeof member.data);
    store_big_endian(token, member_token(), sizeof(uint64_t));
    return ATBCSS_OK;
}

/* ---- The extract exit ---- */

struct extract_job {
    uint64_t session, number;
    syncpt_extract_exit *exit;
    syncpt_extract_request request;
    unsigned char buffer[];
};

static void answer(uint64_t number, int32_t code, syncpt_bytes information)
{
    struct buffer *out = session_begin(MESSAGE_EXTRACTED, 0);
    put_u64(out, number);
    put_u32(out, (uint32_t)code);
    put_bytes(out, information);
    session_send();
}

static void *run_extract_exit(void *argument)
{
    struct extract_job *job = argument;
    int32_t room = job->request.length;
    int32_t code = job->exit(&job->request);
    int32_t used = job->request.length;
    bool fits = used >= 0 && used <= room;
    library_lock();
    if (job->session == session_number())
        answer(job->number, fits ? code : ATB_EXTRACT_FAILURE,
               syncpt_view(job->buffer, fits ? (size_t)used : 0));
    library_unlock();
    free(job);
    return NULL;
}

void member_extract(struct reader *body)
{
    uint64_t number = get_u64(body);
    syncpt_extract_request request = {.process_id = (int32_t)get_u32(body)};
    store_big_endian(request.tp_id, get_u64(body), TP_ID_SIZE);
    struct extraction extraction = get_extraction(body);
    struct extract_job *job =
        identification.extract_exit != NULL ? calloc(1, sizeof *job + extraction.room) : NULL;
    if (job != NULL) {
        memcpy(request.user_field, identification.user_field, sizeof request.user_field);
        store_big_endian(request.qualifier_value, extraction.qualifier,
                         sizeof request.qualifier_value);
        request.extract_code = extraction.code;
        request.qualifier_type = extraction.qualifier_type;
        request.length = (int32_t)extraction.room;
        request.buffer = job->buffer;
        *job = (struct extract_job){session_number(), number, identification.extract_exit, request};
    }
    if (job == NULL || library_start_thread(run_extract_exit, job) != SYNCPT_OK) {
        free(job);
        answer(number, ATB_EXTRACT_FAILURE, syncpt_text(""));
    }
}
