/* A scheduled program that declares its integers as long. */
#include <atbcss.h>
#include <atbpbc.h>
#include <stdio.h>

int main(void)
{
    char id[8], lu[17], mode[8], correlator[8], reply[40];
    long int type = -1, level = -1, code = -1, standard = -1, connected = -1, own = 0;
    long int zero = 0, length = 0, ignored, last = ATB_SEND_AND_DEALLOCATE;
    ATBGTRN(&standard);
    atbconn(&own, &connected);
    atbgetc(id, &type, lu, mode, &level, correlator, &code);
    atbrcvw(id, &zero, &length, &zero, reply, &ignored, &ignored, &ignored, &zero, &ignored);
    length = sprintf(reply, "%ld %ld %ld %ld %ld", standard, connected, code, type, level);
    atbsend(id, &last, &length, &zero, reply, &ignored, &zero, &code);
    return code != ATB_OK;
}
