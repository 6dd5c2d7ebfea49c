/* Any file is refused with a reason, or else its normal form reads back as the same. */
#include <stdlib.h>

#include "framework/node/config.h"
#include "framework/node/text_file.h"
#include "recovery-tests/fuzz/fuzz.h"

static void ignore_warning(const char *message)
{
    (void)message;
}

/* NULL if the file is refused. */
static char *normal_form_of(syncpt_bytes file)
{
    struct buffer text = {0};
    char *printed = NULL;
    if (text_decode(file, &text) == SYNCPT_OK) {
        static struct config config;
        config = (struct config){0};
        if (config_parse(&config, "file", (char *)buffer_front(&text), ignore_warning) == 0) {
            size_t size;
            FILE *stream = open_memstream(&printed, &size);
            REQUIRE(stream != NULL);
            config_print(&config, stream);
            fclose(stream);
        }
        config_free(&config);
    }
    buffer_free(&text);
    return printed;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    syncpt_fail("%s", "");
    char *first = normal_form_of(syncpt_view(data, size));
    if (first == NULL) {
        REQUIRE(*syncpt_error() != '\0');
        return 0;
    }
    char *second = normal_form_of(syncpt_text(first));
    REQUIRE(second != NULL && strcmp(first, second) == 0);
    free(first);
    free(second);
    return 0;
}

void make_examples(void)
{
    static const char *const files[] = {
        "NODE NETID(SHOP)\nLUADD ACBNAME(LU1) NOSCHED BASE /* a comment */\n",
        "LUADD ACBNAME(LU2) SCHED(ASCH)\r\nLUADD ACBNAME(LU1)\r\n  NOSCHED\r\n",
        "SIADD DESTNAME(ORDERS) TPNAME('Order''s') PARTNER_LU(NET.LU1) MODENAME(#INTER)\n",
        "USERADD USERID(CLERK1) PROFILE(PAYROLL)\nPERMIT CLASS(APPCTP) NAME(O*) PROFILE(PAYROLL)\n",
        "PERMIT CLASS(MANAGER) NAME(STORE.*) UNIX_USER(root)\nACCOUNTING FILE('a b.jsonl')\n",
        "CLASSADD CLASSNAME(A) MIN(1) MAX(4) RESPGOAL(0.5)\nCLASSDEL CLASSNAME(B) WORKQ(PURGE)\n",
        "LISTEN CERTIFICATE(c) AUTHORITY(a)\nPARTNER LU(N.A) ADDRESS(a:1,\n [::1]:2)\n",
        "OPTIONS DEFAULT(A)\nTPDEFAULT TIME(1,30)\nLUADD ACBNAME(A) BASE\nLUDEL ACBNAME(A)\n",
        "//A JOB\n//SYSIN DD DATA,DLM=QQ\nSIADD DESTNAME(A) TPNAME(^X'07F0'01)\nQQ\n/*\n",
        "TPADD TPNAME(A) TPSCHED_DELIMITER(##) JCL_DELIMITER(E)\n//A JOB\nE\nCLASS(A)\n##\n",
        "TPADD TPNAME(A) TPSCHED_EXIT(B) TPSCHED_DELIMITER(##)\n A=1\n##\nTPDELETE TPNAME(B)\n",
        "TPADD TPNAME(A) COMMAND('./a \"b c\"' + ' d')\nTPALIAS TPNAME(B) USERID(U) TPNAME(A)\n",
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        struct buffer plain = {0};
        struct buffer utf16 = {0};
        buffer_append(&plain, files[i], strlen(files[i]));
        buffer_append(&utf16, "\xFF\xFE", 2);
        for (const char *c = files[i]; *c != '\0'; c++)
            buffer_append(&utf16, (char[]){*c, 0}, 2);
        char *accepted = normal_form_of(buffer_bytes(&utf16));
        REQUIRE(accepted != NULL);
        save_example(&plain);
        save_example(&utf16);
        free(accepted);
        buffer_free(&plain);
        buffer_free(&utf16);
    }
}
