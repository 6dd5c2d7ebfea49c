/* This process in the part of a node, so as to say what no real one would. It is written from
 * docs/protocol.md, with the numbers given there. */
#pragma once

#include <openssl/ssl.h>

#include "base/frame.h"
#include "base/id.h"
#include "recovery-tests/links/tests/sites.h"

enum { HELLO = 0, HEARTBEAT = 1, HEARTBEAT_ANSWER = 2 };
enum { ALLOCATE = 256, DATA, CREDIT, CLOSE, PROBE, PROBE_ANSWER };
enum { VOTE = 512, OUTCOME, ASK, REPORT, REPORT_TAKEN };

struct impostor {
    int socket;
    SSL *tls;
    struct origin origin;
    syncpt_id link;
    uint64_t latest_stream;
    struct buffer in, out;
    struct frame heard;
};

/* A plain TCP connection. */
int connect_to(char site);

/* Whether the other end closes it, once all that it has sent is read. */
bool is_closed_by_node(int socket);

/* With the certificate of site `as`. The first stops short of its own hello. */
struct impostor *impostor_secure(char site, char as);
struct impostor *impostor_link(char site, char as);
void impostor_hello(struct impostor *impostor, uint32_t oldest, uint32_t newest);

struct buffer *impostor_begin(struct impostor *impostor, uint16_t type, uint64_t tag);
void impostor_send(struct impostor *impostor);
void impostor_send_raw(struct impostor *impostor, syncpt_bytes bytes);

/* Answers heartbeats and skips all else, until a message of this type. NULL if the link ends. */
struct reader *impostor_await(struct impostor *impostor, uint16_t type);

/* Begins a protected conversation, and gives its stream. */
uint64_t impostor_allocate(struct impostor *impostor, const char *from_lu, const char *to_lu,
                           const char *tp_name);

/* Sends a record on the stream and then asks to prepare. Gives the unit that votes. */
syncpt_id impostor_prepare(struct impostor *impostor, uint64_t stream, const char *record);
