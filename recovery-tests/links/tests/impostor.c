#include "recovery-tests/links/tests/impostor.h"

#include <arpa/inet.h>
#include <errno.h>

#include "framework/appc/flow.h"

int connect_to(char site)
{
    char host[32];
    unsigned short port;
    assert_int_equal(sscanf(site_address(site), "%31[^:]:%hu", host, &port), 2);
    struct sockaddr_in address = {AF_INET, htons(port), {inet_addr(host)}};
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_ok(connect(connection, (struct sockaddr *)&address, sizeof address));
    return connection;
}

bool is_closed_by_node(int socket)
{
    char bytes[256];
    ssize_t size;
    while ((size = recv(socket, bytes, sizeof bytes, MSG_DONTWAIT)) > 0)
        continue;
    return size == 0 || errno != EAGAIN;
}

struct impostor *impostor_secure(char site, char as)
{
    static struct impostor impostors[64];
    static size_t count;
    signal(SIGPIPE, SIG_IGN);
    struct impostor *impostor = &impostors[count++];
    impostor->origin = (struct origin){{{as, 'x', 'x', 'x'}}, 1, 1};
    impostor->latest_stream = 1;
    impostor->socket = connect_to(site);
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    const char *file = text("certs/NET.%c.pem", as);
    assert_int_equal(SSL_CTX_use_certificate_file(context, file, SSL_FILETYPE_PEM), 1);
    assert_int_equal(SSL_CTX_use_PrivateKey_file(context, file, SSL_FILETYPE_PEM), 1);
    impostor->tls = SSL_new(context);
    SSL_CTX_free(context);
    SSL_set_fd(impostor->tls, impostor->socket);
    assert_int_equal(SSL_connect(impostor->tls), 1);
    struct reader *hello = impostor_await(impostor, HELLO);
    assert_int_equal(get_u32(hello), 1);
    assert_int_equal(get_u32(hello), 1);
    get_id(hello);
    get_u32(hello);
    impostor->link = get_id(hello);
    assert_true(reader_finished(hello));
    return impostor;
}

void impostor_hello(struct impostor *impostor, uint32_t oldest, uint32_t newest)
{
    struct buffer *out = impostor_begin(impostor, HELLO, 0);
    put_u32(out, oldest);
    put_u32(out, newest);
    put_id(out, impostor->origin.journal);
    put_u32(out, impostor->origin.epoch);
    put_id(out, impostor->link);
    impostor_send(impostor);
}

struct impostor *impostor_link(char site, char as)
{
    struct impostor *impostor = impostor_secure(site, as);
    impostor_hello(impostor, 1, 1);
    return impostor;
}

struct buffer *impostor_begin(struct impostor *impostor, uint16_t type, uint64_t tag)
{
    frame_begin(&impostor->out, type, tag);
    return &impostor->out;
}

void impostor_send_raw(struct impostor *impostor, syncpt_bytes bytes)
{
    SSL_write(impostor->tls, bytes.data, (int)bytes.size);
}

void impostor_send(struct impostor *impostor)
{
    frame_end(&impostor->out, 0);
    impostor_send_raw(impostor, buffer_bytes(&impostor->out));
    buffer_clear(&impostor->out);
}

struct reader *impostor_await(struct impostor *impostor, uint16_t type)
{
    for (;;) {
        if (frame_peek(&impostor->in, 1 << 20, &impostor->heard) != FRAME_WHOLE) {
            char bytes[4096];
            int size = SSL_read(impostor->tls, bytes, sizeof bytes);
            if (size <= 0)
                return NULL;
            buffer_append(&impostor->in, bytes, size);
            continue;
        }
        buffer_consume(&impostor->in, impostor->heard.size);
        if (impostor->heard.type == type)
            return &impostor->heard.body;
        if (impostor->heard.type == HEARTBEAT) {
            impostor_begin(impostor, HEARTBEAT_ANSWER, 0);
            impostor_send(impostor);
        }
    }
}

uint64_t impostor_allocate(struct impostor *impostor, const char *from_lu, const char *to_lu,
                           const char *tp_name)
{
    static const uint8_t zeros[26];
    struct buffer *out = impostor_begin(impostor, ALLOCATE, impostor->latest_stream += 2);
    put_text(out, from_lu);
    put_text(out, to_lu);
    put_text(out, tp_name);
    put_text(out, "MODE");
    put_u32(out, ATB_MAPPED_CONVERSATION);
    put_u32(out, ATB_SYNCPT);
    put_u32(out, 0);
    put_bytes(out, syncpt_view(zeros, 26));
    put_bytes(out, syncpt_view(zeros, 8));
    put_u32(out, ATB_SECURITY_NONE);
    for (int i = 0; i < 3; i++)
        put_text(out, "");
    impostor_send(impostor);
    return impostor->latest_stream;
}

syncpt_id impostor_prepare(struct impostor *impostor, uint64_t stream, const char *record)
{
    struct flow flow;
    flow_init(&flow, -1, ATB_MAPPED_CONVERSATION, ATB_SYNCPT, true);
    flow_say_data(&flow, syncpt_text(record), true);
    syncpt_unit unit = {unit_id_make(&impostor->origin, stream), 1, 600000};
    flow_say_status(&flow, ATB_TAKE_COMMIT, &unit);
    syncpt_bytes frames = buffer_bytes(&flow.channel.out);
    buffer_append(impostor_begin(impostor, DATA, stream), frames.data, frames.size);
    impostor_send(impostor);
    channel_close(&flow.channel);
    buffer_free(&flow.staged);
    return get_id(impostor_await(impostor, VOTE));
}
