#include <stdio.h>
#include <syncpt/syncpt.h>

int main(int argc, char **argv)
{
    syncpt_conversation hello;
    syncpt_buffer reply = {0};
    int status = syncpt_allocate(&(syncpt_destination){.tp_name = "HELLO"}, &hello);
    if (status == SYNCPT_OK)
        status = syncpt_call(hello, syncpt_text(argc > 1 ? argv[1] : "world"), &reply);
    if (status == SYNCPT_OK)
        status = syncpt_deallocate(hello);
    if (status == SYNCPT_OK)
        status = syncpt_commit();

    if (syncpt_is_committed(status)) {
        puts(reply.data);
    } else {
        fprintf(stderr, "hello-client: %s\n", syncpt_error());
        syncpt_backout(NULL);
    }
    syncpt_buffer_free(&reply);
    return !syncpt_is_committed(status);
}
