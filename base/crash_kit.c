/* This goes into the power cut's shim too, so it uses nothing else of the library. */
#include "base/crash_kit.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static char directory[PATH_MAX];
static int32_t role;

bool crash_kit_find(void)
{
    const char *setting = secure_getenv(KIT_VARIABLE);
    const char *colon = setting != NULL ? strchr(setting, ':') : NULL;
    if (colon == NULL || strlen(colon + 1) >= sizeof directory)
        return false;
    role = (int32_t)strtol(setting, NULL, 10);
    memcpy(directory, colon + 1, strlen(colon + 1) + 1);
    return true;
}

/* Through /proc, so that the directory's path can have any length. Leading zeros are not allowed
 * there, but repeated slashes are. */
static struct sockaddr_un address_in(int folder)
{
    struct sockaddr_un address = {AF_UNIX, "/proc/self/fd////////////" KIT_SOCKET_NAME};
    char *digit = strrchr(address.sun_path, '/');
    do
        *--digit = (char)('0' + folder % 10);
    while ((folder /= 10) > 0);
    return address;
}

static enum kit_answer exchange(int folder, int connection, const struct kit_notice *notice)
{
    struct sockaddr_un address = address_in(folder);
    char answer = 0;
    bool is_answered =
        TEMP_FAILURE_RETRY(connect(connection, (struct sockaddr *)&address, sizeof address)) == 0 &&
        TEMP_FAILURE_RETRY(send(connection, notice, sizeof *notice, MSG_NOSIGNAL)) > 0 &&
        TEMP_FAILURE_RETRY(recv(connection, &answer, 1, 0)) == 1;
    return is_answered ? (enum kit_answer)answer : KIT_DECLINES;
}

enum kit_answer crash_kit_tell(struct kit_notice *notice)
{
    if (directory[0] == '\0')
        return KIT_DECLINES;
    int error = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    notice->role = role;
    notice->thread = gettid();
    int folder = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    int connection = folder >= 0 ? socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0) : -1;
    enum kit_answer answer = connection >= 0 ? exchange(folder, connection, notice) : KIT_DECLINES;
    if (connection >= 0)
        close(connection);
    if (folder >= 0)
        close(folder);
    pthread_setcancelstate(cancel_state, NULL);
    errno = error;
    return answer;
}
