/* Every call in every state, over real conversations. The expectations are written out from the
 * manuals' descriptions, in their numbers, and owe nothing to the engine's own table. */
#include "base/list.h"
#include "reach.h"

/* A cell is the next state, or X: a state check, which in Reset is a parameter check. */
enum { X = 0 };

/* Sync levels at which a row holds, and any other condition. */
enum { NONE = 1, CONFIRM = 2, SYNCPT = 4, ANY = 7, CPIC = 8, BASIC = 16, MAPPED = 32 };

struct row {
    const char *name;
    struct act act;
    int conditions;
    int cells[LAST_STATE];
};

#define RECORD BYTES(END_RECORD)

/* These make one call each, which calls.h has no action for. */
#define ONE_CALL(name, service, ...)                                                               \
    static int name(struct caller *caller, const struct act *act)                                  \
    {                                                                                              \
        syncpt_int code;                                                                           \
        char field[64];                                                                            \
        (void)act, (void)field;                                                                    \
        service(&caller->conversation, ##__VA_ARGS__, &code);                                      \
        return code;                                                                               \
    }

static syncpt_int receipt;

ONE_CALL(allocate, cmallc)
ONE_CALL(test_request, cmtrts, NUMBER(0))
ONE_CALL(post_on_receipt, atbpor2, &(syncpt_int *){&receipt})
ONE_CALL(set_timeout, atbsto6, NUMBER(5), NUMBER(0))
ONE_CALL(set_type, cmsct, NUMBER(0))
ONE_CALL(set_mode, cmsmn, "#INTER", NUMBER(6))
ONE_CALL(set_partner_lu, cmspln, "LOCAL", NUMBER(5))
ONE_CALL(set_return_control, cmsrc, NUMBER(1))
ONE_CALL(set_sync_level, cmssl, NUMBER(1))
ONE_CALL(set_tp_name, cmstpn, "X", NUMBER(1))
ONE_CALL(set_deallocate_type, cmsdt, NUMBER(3))
ONE_CALL(set_direction, cmsed, NUMBER(1))
ONE_CALL(set_fill, cmsf, NUMBER(1))
ONE_CALL(set_log_data, cmsld, "log", NUMBER(3))
ONE_CALL(set_prepare_type, cmsptr, NUMBER(1))
ONE_CALL(set_receive_type, cmsrt, NUMBER(1))
ONE_CALL(set_send_type, cmsst, NUMBER(1))
ONE_CALL(extract_mode, cmemn, field, NUMBER(0))
ONE_CALL(extract_partner_lu, cmepln, field, NUMBER(0))
ONE_CALL(extract_sync_level, cmesl, NUMBER(0))

#define CALL(one)                                                                                  \
    {                                                                                              \
        ACT_RUN, .function = one                                                                   \
    }

// clang-format off
#define BEFORE_ALLOCATE {X, 2, X, X, X, X, X, X, X, X, X, X, X}
#define ANY_TIME {X, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}

static const struct row rows[] = {
    /*                                                                                  1  2   3  4   5  6  7  8  9  10  11  12  13 */
    {"Send_Data",             {ACT_SEND, 0, RECORD},            ANY,              {X, X,  3, X,  3, X, X, X, X,  X,  X,  X,  X}},
    {"Send and flush",        {ACT_SEND, 1, RECORD},            ANY,              {X, X,  3, X,  3, X, X, X, X,  X,  X,  X,  X}},
    {"Send and confirm",      {ACT_SEND, 2, RECORD},            CONFIRM | SYNCPT, {X, X,  3, X,  3, X, X, X, X,  X,  X,  X,  X}},
    {"Send and prepare",      {ACT_SEND, 3, RECORD},            NONE | CONFIRM,   {X, X,  4, X,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Send and prepare",      {ACT_SEND, 3, RECORD},            SYNCPT,           {X, X,  9, X,  9, X, X, X, X,  X,  X,  X,  X}},
    {"Send and deallocate",   {ACT_SEND, 4, RECORD},            NONE | CONFIRM,   {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"Send and deallocate",   {ACT_SEND, 4, RECORD},            SYNCPT,           {X, X, 10, X, 10, X, X, X, X,  X,  X,  X,  X}},
    {"Prepare, sync level",   {ACT_PREPARE_TO_RECEIVE, 0},      NONE | CONFIRM,   {X, X,  4, X,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Prepare, sync level",   {ACT_PREPARE_TO_RECEIVE, 0},      SYNCPT,           {X, X,  9, X,  9, X, X, X, X,  X,  X,  X,  X}},
    {"Prepare, flush",        {ACT_PREPARE_TO_RECEIVE, 1},      ANY,              {X, X,  4, X,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Prepare, confirm",      {ACT_PREPARE_TO_RECEIVE, 2},      CONFIRM | SYNCPT, {X, X,  4, X,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Deallocate, sync level",{ACT_DEALLOCATE, 0},              NONE | CONFIRM,   {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"Deallocate, sync level",{ACT_DEALLOCATE, 0},              SYNCPT,           {X, X, 10, X, 10, X, X, X, X,  X,  X,  X,  X}},
    {"Deallocate, flush",     {ACT_DEALLOCATE, 1},              NONE | CONFIRM,   {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"Deallocate, confirm",   {ACT_DEALLOCATE, 2},              CONFIRM,          {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"Deallocate, abend",     {ACT_DEALLOCATE, 3},              ANY,              {X, 1,  1, 1,  1, 1, 1, 1, 1,  1,  1,  1,  1}},
    {"Confirm",               {ACT_CONFIRM},                    CONFIRM | SYNCPT, {X, X,  3, X,  3, X, X, X, 4,  X,  X,  X,  X}},
    {"Flush",                 {ACT_FLUSH},                      ANY,              {X, X,  3, X,  3, X, X, X, 4,  X,  X,  X,  X}},
    {"Confirmed",             {ACT_CONFIRMED},                  ANY,              {X, X,  X, X,  X, 4, 3, 1, X,  X,  X,  X,  X}},
    {"Send_Error, receiving", {ACT_SEND_ERROR, 0},              ANY,              {X, X,  3, 3,  3, 3, 3, 3, X,  X,  3,  3,  3}},
    {"Send_Error, sending",   {ACT_SEND_ERROR, 1},              ANY,              {X, X,  3, 3,  3, 3, 3, 3, X,  X,  3,  3,  3}},
    {"Request_To_Send",       {ACT_REQUEST_TO_SEND},            ANY,              {X, X,  3, 4,  5, 6, 7, 8, X,  X, 11, 12, 13}},
    {"Receive and wait",      {ACT_RECEIVE},                    ANY,              {X, X,  4, 4,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Receive immediate",     {ACT_RECEIVE_IMMEDIATE},          ANY,              {X, X,  X, 4,  X, X, X, X, X,  X,  X,  X,  X}},
    {"Post_on_Receipt",       CALL(post_on_receipt),            ANY | BASIC,      {X, X,  X, 4,  X, X, X, X, X,  X,  X,  X,  X}},
    {"Get_Type",              {ACT_GET_TYPE},                   ANY,              ANY_TIME},
    {"Get the state",         {ACT_GET_STATE},                  ANY,              ANY_TIME},
    {"Set_Timeout_Value",     CALL(set_timeout),                ANY,              ANY_TIME},

    {"CMALLC",                CALL(allocate),                   CPIC | ANY,       {X, 3,  X, X,  X, X, X, X, X,  X,  X,  X,  X}},
    {"CMTRTS",                CALL(test_request),               CPIC | ANY,       {X, X,  3, 4,  5, X, X, X, 9, 10,  X,  X,  X}},
    {"Send, prepare, flush",  {ACT_SEND, 3, RECORD, .then = 1}, CPIC | ANY,       {X, X,  4, X,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Send, prepare, confirm",{ACT_SEND, 3, RECORD, .then = 2}, CPIC | CONFIRM | SYNCPT,
                                                                                  {X, X,  4, X,  4, X, X, X, X,  X,  X,  X,  X}},
    {"Send, end, flush",      {ACT_SEND, 4, RECORD, .then = 1}, CPIC | NONE | CONFIRM,
                                                                                  {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"Send, end, confirm",    {ACT_SEND, 4, RECORD, .then = 2}, CPIC | CONFIRM,   {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"Send, end, abend",      {ACT_SEND, 4, RECORD, .then = 3}, CPIC | ANY,       {X, X,  1, X,  1, X, X, X, X,  X,  X,  X,  X}},
    {"CMSCT",                 CALL(set_type),                   CPIC | ANY,       BEFORE_ALLOCATE},
    {"CMSMN",                 CALL(set_mode),                   CPIC | ANY,       BEFORE_ALLOCATE},
    {"CMSPLN",                CALL(set_partner_lu),             CPIC | ANY,       BEFORE_ALLOCATE},
    {"CMSRC",                 CALL(set_return_control),         CPIC | ANY,       BEFORE_ALLOCATE},
    {"CMSSL",                 CALL(set_sync_level),             CPIC | ANY,       BEFORE_ALLOCATE},
    {"CMSTPN",                CALL(set_tp_name),                CPIC | ANY,       BEFORE_ALLOCATE},
    {"CMSDT",                 CALL(set_deallocate_type),        CPIC | ANY,       ANY_TIME},
    {"CMSED",                 CALL(set_direction),              CPIC | ANY,       ANY_TIME},
    {"CMSF",                  CALL(set_fill),                   CPIC | ANY | BASIC, ANY_TIME},
    {"CMSLD",                 CALL(set_log_data),               CPIC | ANY | BASIC, ANY_TIME},
    {"CMSPTR",                CALL(set_prepare_type),           CPIC | ANY,       ANY_TIME},
    {"CMSRT",                 CALL(set_receive_type),           CPIC | ANY,       ANY_TIME},
    {"CMSST",                 CALL(set_send_type),              CPIC | ANY,       ANY_TIME},
    {"CMEMN",                 CALL(extract_mode),               CPIC | ANY,       ANY_TIME},
    {"CMEPLN",                CALL(extract_partner_lu),         CPIC | ANY,       ANY_TIME},
    {"CMESL",                 CALL(extract_sync_level),         CPIC | ANY,       ANY_TIME},
};

/* What a sync level or a type rules out is a parameter check. */
static const struct row ruled_out[] = {
    {"Send and confirm",      {ACT_SEND, 2, RECORD},            NONE},
    {"Prepare, confirm",      {ACT_PREPARE_TO_RECEIVE, 2},      NONE},
    {"Deallocate, flush",     {ACT_DEALLOCATE, 1},              SYNCPT},
    {"Deallocate, confirm",   {ACT_DEALLOCATE, 2},              NONE | SYNCPT},
    {"Confirm",               {ACT_CONFIRM},                    NONE},
    {"Post_on_Receipt",       CALL(post_on_receipt),            ANY | MAPPED},
    {"CMSF",                  CALL(set_fill),                   CPIC | ANY | MAPPED},
    {"CMSLD",                 CALL(set_log_data),               CPIC | ANY | MAPPED},
};
// clang-format on

static bool holds(const struct row *row, const struct setting *setting)
{
    int unmet = (setting->subject->caller.face == FACE_CPIC ? 0 : CPIC) |
                (setting->type == ATB_BASIC_CONVERSATION ? MAPPED : BASIC);
    return (row->conditions & 1 << setting->sync_level) != 0 && (row->conditions & unmet) == 0;
}

/* Whether it is one of the calls that set or extract. */
static bool is_local(const struct row *row)
{
    return row->cells[1] == 2;
}

static void try_call(const struct setting *setting, const struct row *row, int code, int state)
{
    setting_reach(setting);
    if (setting_partner_sends(setting))
        expect_ok(setting->partner, SEND(ATB_SEND_AND_FLUSH, END_RECORD));
    if (setting_partner_receives(setting))
        end_begin(setting->partner, RUN(end_oblige));
    end_call(setting->subject, row->act);
    if (row->act.action == ACT_GET_STATE && code == 0)
        assert_int_equal(setting->subject->caller.answer.status, state);
    setting_check(setting, row->name, code, state);
    if (row->act.function == allocate && code == 0)
        expect_ok(setting->partner, ACT(ACT_ACCEPT));
    pair_reset(setting->pair);
}

static void try_each_call(const struct setting *setting)
{
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        int next = row->cells[setting->state - 1];
        int refusal = setting->state == 1 ? 24 : 25;
        if (holds(row, setting))
            try_call(setting, row, next == X ? refusal : 0, next == X ? setting->state : next);
    }
    for (const struct row *row = ruled_out; row < ruled_out + COUNT_OF(ruled_out); row++)
        if (holds(row, setting))
            try_call(setting, row, 24, setting->state);
}

TEST(every_atb_call_in_every_state)
{
    settings_visit(FACE_ATB, try_each_call);
}

TEST(every_cpic_call_in_every_state)
{
    settings_visit(FACE_CPIC, try_each_call);
}

/* ---- The rows for other return codes: the partner has done something first ---- */

static bool can_find_out(const struct setting *setting, const struct row *row)
{
    const struct act *act = &row->act;
    bool confirms = act->type == 2 || (act->type == 0 && setting->sync_level == ATB_CONFIRM);
    if (act->action == ACT_PREPARE_TO_RECEIVE || act->action == ACT_DEALLOCATE)
        return confirms;
    return act->action == ACT_SEND || act->action == ACT_CONFIRM || act->action == ACT_RECEIVE ||
           act->action == ACT_RECEIVE_IMMEDIATE || act->action == ACT_SEND_ERROR;
}

struct finding {
    int code, state;
};

struct deed {
    const char *name;
    struct act act;
    struct finding (*finding)(const struct setting *setting, const struct act *act);
};

static bool purges(const struct setting *setting, const struct act *act)
{
    return act->action == ACT_SEND_ERROR && setting->state == 4;
}

static struct finding after_abend(const struct setting *setting, const struct act *act)
{
    bool is_protected = setting->sync_level == ATB_SYNCPT;
    if (purges(setting, act))
        return (struct finding){is_protected ? 135 : 18, 1};
    return (struct finding){is_protected ? 130 : 17, 1};
}

static struct finding after_normal_end(const struct setting *setting, const struct act *act)
{
    (void)setting, (void)act;
    return (struct finding){18, 1};
}

static struct finding after_error(const struct setting *setting, const struct act *act)
{
    if (purges(setting, act))
        return (struct finding){0, 3};
    return (struct finding){setting->state == 4 ? 21 : 22, 4};
}

/* Send_Error has no 100 in Receive state, so there the next call gives it. */
static struct finding after_backout(const struct setting *setting, const struct act *act)
{
    if (purges(setting, act))
        return (struct finding){0, 3};
    bool receives = act->action == ACT_RECEIVE || act->action == ACT_RECEIVE_IMMEDIATE;
    return (struct finding){100, receives ? 4 : setting->state == 9 ? 9 : 3};
}

static void check_backout_is_required(const struct setting *setting, int code)
{
    if (code < 100)
        return;
    bool has_ended = end_state(setting->subject) == 1;
    expect_code(setting->subject, ACT(ACT_COMMIT), 300);
    expect_state(setting->subject, has_ended ? 1 : setting_first_state(setting));
}

static void try_after(const struct setting *setting, const struct deed *deed)
{
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        int next = row->cells[setting->state - 1];
        if (!holds(row, setting) || next == X || is_local(row))
            continue;
        struct finding finding = {0, next};
        if (can_find_out(setting, row))
            finding = deed->finding(setting, &row->act);
        setting_reach(setting);
        expect_ok(setting->partner, deed->act);
        end_call(setting->subject, row->act);
        setting_check(setting, text("%s after %s", row->name, deed->name), finding.code,
                      finding.state);
        check_backout_is_required(setting, finding.code);
        pair_reset(setting->pair);
    }
}

static void try_after_each_deed(const struct setting *setting)
{
    if (!setting_partner_sends(setting) && !setting_partner_receives(setting))
        return;
    try_after(setting, &(struct deed){"an abend", {ACT_DEALLOCATE, 3}, after_abend});
    try_after(setting, &(struct deed){"an error", {ACT_SEND_ERROR}, after_error});
    if (setting->sync_level == ATB_SYNCPT)
        try_after(setting, &(struct deed){"a backout", {ACT_BACKOUT}, after_backout});
    else if (setting_partner_sends(setting))
        try_after(setting, &(struct deed){"the end", {ACT_DEALLOCATE, 1}, after_normal_end});
}

TEST(every_atb_call_after_what_the_partner_did)
{
    settings_visit(FACE_ATB, try_after_each_deed);
}

TEST(every_cpic_call_after_what_the_partner_did)
{
    settings_visit(FACE_CPIC, try_after_each_deed);
}

/* ---- Backout-required ---- */

static int require_backout(struct caller *caller, const struct act *act)
{
    (void)act;
    struct caller other = {.face = caller->face};
    assert_ok(call_make(&other, ACT(ACT_ALLOCATE, .sync_level = ATB_SYNCPT, .tp_name = "NOBODY")));
    return call_make(&other, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_ABEND));
}

static void try_while_backout_is_required(const struct setting *setting)
{
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (setting->sync_level != ATB_SYNCPT || setting->state < 3 || !holds(row, setting))
            continue;
        bool is_abend = row->act.action == ACT_DEALLOCATE && row->act.type == 3;
        setting_reach(setting);
        expect_ok(setting->subject, RUN(require_backout));
        end_call(setting->subject, row->act);
        bool is_allowed = is_abend || (is_local(row) && row->cells[setting->state - 1] != X);
        int code = row->act.action == ACT_GET_STATE ? 100 : is_allowed ? 0 : 25;
        setting_check(setting, row->name, code, is_abend ? 1 : setting->state);
        check_backout_is_required(setting, 100);
        pair_reset(setting->pair);
    }
}

TEST(every_atb_call_while_a_backout_is_required)
{
    settings_visit(FACE_ATB, try_while_backout_is_required);
}

TEST(every_cpic_call_while_a_backout_is_required)
{
    settings_visit(FACE_CPIC, try_while_backout_is_required);
}
