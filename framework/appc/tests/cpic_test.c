/* What is CPI-C's own. The state table's tests walk it too. */
#include "ends.h"

#define CONFIGURATION                                                                              \
    "LUADD ACBNAME(LU1) NOSCHED BASE\n"                                                            \
    "SIADD DESTNAME(ORDERS) TPNAME(" TEST_TP ") PARTNER_LU(LU1) MODENAME(#BATCH)\n"                \
    "SIADD DESTNAME(FAR) TPNAME(X) PARTNER_LU(NET.FAR)\n"

static CONVERSATION_ID id;
static CM_RETCODE code;
static struct caller server;

#define CODE_OF(service, ...) (service(id, ##__VA_ARGS__, &code), code)

static void initialize(const char *destination)
{
    static bool has_started;
    if (!has_started) {
        node_start_with(CONFIGURATION, NULL);
        call_register();
    }
    has_started = true;
    assert_ok(CODE_OF(cminit, destination));
}

static const char *name_from(int (*extract)(const void *, void *, syncpt_int *, syncpt_int *))
{
    char name[17];
    CM_INT32 length;
    assert_ok(CODE_OF(extract, name, &length));
    return text("%.*s", length, name);
}

static int number_from(int (*extract)(const void *, syncpt_int *, syncpt_int *))
{
    CM_INT32 number;
    assert_ok(CODE_OF(extract, &number));
    return number;
}

static void allocate(void)
{
    assert_ok(CODE_OF(cmallc));
    assert_ok(call_make(&server, ACT(ACT_ACCEPT)));
}

TEST(side_information_gives_the_starting_characteristics)
{
    initialize("ORDERS  ");
    assert_int_equal(number_from(cmecs), 2);
    assert_int_equal(number_from(cmect), 1);
    assert_int_equal(number_from(cmesl), 0);
    assert_string_equal(name_from(cmemn), "#BATCH");
    assert_string_equal(name_from(cmepln), "LU1");
    allocate();
    assert_string_equal(name_from(cmepln), "NET.LU1");
    assert_ok(CODE_OF(cmsend, "x", NUMBER(1), NUMBER(0)));
    assert_status(call_make(&server, ACT(ACT_RECEIVE_IMMEDIATE)), 28);
    assert_ok(CODE_OF(cmdeal));
    assert_ok(call_make(&server, RECEIVE));
    assert_status(call_make(&server, RECEIVE), 18);
}

TEST(a_blank_destination_is_filled_in_by_the_set_calls)
{
    initialize("");
    assert_string_equal(name_from(cmemn), "");
    assert_string_equal(name_from(cmepln), " ");
    assert_status(CODE_OF(cmallc), CM_PARAMETER_ERROR);
    expect_failure(id, "CMALLC", 41);
    assert_int_equal(number_from(cmecs), CM_INITIALIZE_STATE);
    assert_ok(CODE_OF(cmspln, "NET.LU1          ", NUMBER(17)));
    assert_ok(CODE_OF(cmstpn, TEST_TP "\0junk", NUMBER(12)));
    assert_ok(CODE_OF(cmsmn, "#INTER", NUMBER(6)));
    assert_ok(CODE_OF(cmsct, NUMBER(CM_BASIC_CONVERSATION)));
    assert_ok(CODE_OF(cmssl, NUMBER(CM_CONFIRM)));
    allocate();
    memcpy(id, &server.conversation, sizeof id);
    assert_int_equal(number_from(cmecs), CM_RECEIVE_STATE);
    assert_int_equal(number_from(cmect), CM_BASIC_CONVERSATION);
    assert_int_equal(number_from(cmesl), CM_CONFIRM);
    assert_string_equal(name_from(cmemn), "#INTER");
}

TEST(an_unknown_destination_is_a_parameter_check)
{
    initialize("");
    assert_status(CODE_OF(cminit, "NOWHERE "), CM_PROGRAM_PARAMETER_CHECK);
    assert_contains(expect_failure(id, "CMINIT", 44).message, "NOWHERE");
    assert_status(CODE_OF(cmallc), CM_PROGRAM_PARAMETER_CHECK);
}

TEST(bad_side_information_shows_at_the_allocate)
{
    initialize("FAR");
    assert_ok(CODE_OF(cmsrc, NUMBER(CM_IMMEDIATE)));
    assert_status(CODE_OF(cmallc), CM_UNSUCCESSFUL);
    assert_int_equal(number_from(cmecs), CM_INITIALIZE_STATE);
    assert_ok(CODE_OF(cmsrc, NUMBER(CM_WHEN_SESSION_ALLOCATED)));
    assert_status(CODE_OF(cmallc), CM_ALLOCATE_FAILURE_NO_RETRY);
    expect_failure(id, "CMALLC", 65);
    assert_status(CODE_OF(cmecs, NUMBER(0)), CM_PROGRAM_PARAMETER_CHECK);
}

TEST(without_a_node_initializing_is_a_product_specific_error)
{
    assert_status(CODE_OF(cminit, "        "), CM_PRODUCT_SPECIFIC_ERROR);
    assert_int_equal(call_failure(id).code, 64);
}

TEST(accepting_without_a_scheduler_is_a_state_check)
{
    assert_status(CODE_OF(cmaccp), 20);
    node_start();
    assert_status(CODE_OF(cmaccp), CM_PROGRAM_STATE_CHECK);
    assert_contains(expect_failure(id, "CMACCP", 78).message, "ATBRAL2");
    char lu[17], mode[8], correlator[8];
    assert_status(CODE_OF(atbgetc, NUMBER(0), lu, mode, NUMBER(0), correlator), 25);
    expect_failure(id, "ATBGETC", 78);
}

typedef int setter(const void *, const syncpt_int *, syncpt_int *);

TEST(characteristics_that_conflict_are_refused_whichever_is_set_last)
{
    static const struct {
        setter *set;
        const char *name;
        CM_INT32 value, good_level, bad_level;
        int reason, level_reason;
    } conflicts[] = {
        {cmsst, "CMSST", CM_SEND_AND_CONFIRM, CM_CONFIRM, CM_NONE, 98, 102},
        {cmsptr, "CMSPTR", CM_PREP_TO_RECEIVE_CONFIRM, CM_CONFIRM, CM_NONE, 94, 102},
        {cmsdt, "CMSDT", CM_DEALLOCATE_CONFIRM, CM_CONFIRM, CM_NONE, 93, 102},
        {cmsdt, "CMSDT", CM_DEALLOCATE_CONFIRM, CM_CONFIRM, CM_SYNC_POINT, 96, 103},
        {cmsdt, "CMSDT", CM_DEALLOCATE_FLUSH, CM_NONE, CM_SYNC_POINT, 96, 103},
    };
    for (size_t i = 0; i < sizeof conflicts / sizeof *conflicts; i++) {
        initialize("");
        assert_ok(CODE_OF(cmssl, &conflicts[i].bad_level));
        assert_status(CODE_OF(conflicts[i].set, &conflicts[i].value), 24);
        expect_failure(id, conflicts[i].name, conflicts[i].reason);
        assert_ok(CODE_OF(cmssl, &conflicts[i].good_level));
        assert_ok(CODE_OF(conflicts[i].set, &conflicts[i].value));
        assert_status(CODE_OF(cmssl, &conflicts[i].bad_level), 24);
        expect_failure(id, "CMSSL", conflicts[i].level_reason);
        assert_int_equal(number_from(cmesl), conflicts[i].good_level);
    }
}

TEST(fill_and_log_data_are_for_basic_conversations)
{
    initialize("");
    assert_status(CODE_OF(cmsf, NUMBER(CM_FILL_BUFFER)), 24);
    expect_failure(id, "CMSF", 87);
    assert_status(CODE_OF(cmsld, "log", NUMBER(3)), 24);
    expect_failure(id, "CMSLD", 90);
    assert_ok(CODE_OF(cmsct, NUMBER(CM_BASIC_CONVERSATION)));
    assert_ok(CODE_OF(cmsf, NUMBER(CM_FILL_BUFFER)));
    assert_ok(CODE_OF(cmsld, "log", NUMBER(3)));
    assert_status(CODE_OF(cmsct, NUMBER(CM_MAPPED_CONVERSATION)), 24);
    expect_failure(id, "CMSCT", 85);
    assert_ok(CODE_OF(cmsf, NUMBER(CM_FILL_LL)));
    assert_status(CODE_OF(cmsct, NUMBER(CM_MAPPED_CONVERSATION)), 24);
    expect_failure(id, "CMSCT", 86);
    assert_ok(CODE_OF(cmsld, "", NUMBER(0)));
    assert_ok(CODE_OF(cmsct, NUMBER(CM_MAPPED_CONVERSATION)));
}

TEST(every_value_and_length_is_checked)
{
    static const struct {
        setter *set;
        const char *name;
        CM_INT32 too_large;
        int reason;
    } sets[] = {{cmsct, "CMSCT", 2, 37}, {cmsdt, "CMSDT", 4, 70},   {cmsed, "CMSED", 2, 77},
                {cmsf, "CMSF", 2, 105},  {cmsptr, "CMSPTR", 3, 88}, {cmsrc, "CMSRC", 2, 60},
                {cmsrt, "CMSRT", 2, 95}, {cmssl, "CMSSL", 3, 38},   {cmsst, "CMSST", 5, 97}};
    initialize("ORDERS");
    for (size_t i = 0; i < sizeof sets / sizeof *sets; i++) {
        assert_status(CODE_OF(sets[i].set, NULL), 24);
        assert_status(CODE_OF(sets[i].set, NUMBER(-1)), 24);
        assert_status(CODE_OF(sets[i].set, &sets[i].too_large), 24);
        assert_null(strstr(expect_failure(id, sets[i].name, sets[i].reason).message, "swapped"));
        assert_status(CODE_OF(sets[i].set, NUMBER(0x01000000)), 24);
        assert_contains(syncpt_error(), "-fbinary-byteorder=native");
    }
    static char big[32768];
    assert_status(CODE_OF(cmsmn, big, NUMBER(9)), 24);
    assert_status(CODE_OF(cmspln, big, NUMBER(0)), 24);
    assert_status(CODE_OF(cmspln, big, NUMBER(18)), 24);
    assert_status(CODE_OF(cmstpn, big, NUMBER(0)), 24);
    assert_status(CODE_OF(cmstpn, big, NUMBER(65)), 24);
    assert_status(CODE_OF(cmsld, big, NUMBER(513)), 24);
    expect_failure(id, "CMSLD", 89);
    allocate();
    assert_status(CODE_OF(cmsend, big, NUMBER(32768), NUMBER(0)), 24);
    assert_ok(CODE_OF(cmsend, big, NUMBER(32767), NUMBER(0)));
    assert_status(CODE_OF(cmrcv, big, NUMBER(32768), NUMBER(0), NUMBER(0), NUMBER(0), NUMBER(0)),
                  24);
    expect_failure(id, "CMRCV", 107);
}

TEST(a_send_of_no_bytes_is_an_empty_record_on_a_mapped_conversation)
{
    initialize("ORDERS");
    allocate();
    assert_ok(CODE_OF(cmsst, NUMBER(CM_SEND_AND_PREP_TO_RECEIVE)));
    assert_ok(CODE_OF(cmsend, NULL, NUMBER(0), NUMBER(0)));
    assert_ok(call_make(&server, RECEIVE));
    assert_int_equal(server.answer.data_received, CM_COMPLETE_DATA_RECEIVED);
    assert_int_equal(server.answer.length, 0);
    assert_int_equal(server.answer.status, CM_SEND_RECEIVED);
}

TEST(a_request_to_send_can_be_tested_for)
{
    initialize("ORDERS");
    allocate();
    assert_int_equal(number_from(cmtrts), CM_REQ_TO_SEND_NOT_RECEIVED);
    assert_ok(call_make(&server, ACT(ACT_REQUEST_TO_SEND)));
    assert_int_equal(number_from(cmtrts), CM_REQ_TO_SEND_RECEIVED);
    assert_int_equal(number_from(cmtrts), CM_REQ_TO_SEND_NOT_RECEIVED);
}

TEST(a_send_that_abends_delivers_its_data_first)
{
    initialize("ORDERS");
    allocate();
    assert_ok(CODE_OF(cmsst, NUMBER(CM_SEND_AND_DEALLOCATE)));
    assert_ok(CODE_OF(cmsdt, NUMBER(CM_DEALLOCATE_ABEND)));
    assert_ok(CODE_OF(cmsend, "why", NUMBER(3), NUMBER(0)));
    assert_ok(call_make(&server, RECEIVE));
    assert_memory_equal(server.buffer, "why", 3);
    assert_status(call_make(&server, RECEIVE), CM_DEALLOCATED_ABEND);
}
