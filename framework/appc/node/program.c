#include "framework/appc/node/program.h"

struct programs programs;

void program_give_conversation(struct program *program, struct buffer *reply,
                               struct listed_conversation *conversation, int socket)
{
    put_u64(reply,
            conversation_hand_end(conversation, SIDE_ACCEPTOR, program->session, &program->ends));
    put_route(reply, &conversation->route);
    reply_send_with(socket);
    conversation_leave_queue(conversation);
}
