/* The ATR services that act on one interest. */
#include "base/callable.h"
#include "base/library.h"
#include "rrs/callable.h"

enum {
    MOST_ELEMENTS = 32,
    XID_FORMAT = 0x53595257,
    LUWID_NUMBERS_SIZE = 8,
    LUWID_SEQUENCE_SIZE = 2
};

/* Takes the lock. Gives NULL, with the return code stored, if there is no such interest. */
static struct syncpt_interest *enter(const void *uri, syncpt_int *return_code)
{
    library_lock();
    struct syncpt_interest *interest = interest_with_token(uri);
    if (interest == NULL)
        unlock_and_return(return_code, ATR_URI_TOKEN_INV);
    return interest;
}

static int32_t state_of(const struct syncpt_interest *interest)
{
    static const int32_t states[UNIT_STATE_COUNT] = {
        [UNIT_RESET] = ATR_IN_RESET,        [UNIT_IN_FLIGHT] = ATR_IN_FLIGHT,
        [UNIT_DOOMED] = ATR_IN_FLIGHT,      [UNIT_PREPARING] = ATR_IN_PREPARE,
        [UNIT_FAILING] = ATR_IN_PREPARE,    [UNIT_ALONE] = ATR_IN_ONLY_AGENT,
        [UNIT_IN_DOUBT] = ATR_IN_DOUBT,     [UNIT_COMMITTED] = ATR_IN_COMMIT,
        [UNIT_BACKED_OUT] = ATR_IN_BACKOUT,
    };
    const struct unit *unit = interest->unit;
    if (unit == NULL && interest->is_in_doubt && !interest->is_finished)
        return ATR_IN_DOUBT;
    if (unit == NULL)
        return interest->is_logged ? ATR_IN_COMMIT : ATR_IN_END;
    if (unit->is_checking_state || unit->is_ending)
        return unit->is_ending ? ATR_IN_END : ATR_IN_STATE_CHECK;
    return unit->has_expired && unit->state == UNIT_DOOMED ? ATR_IN_BACKOUT : states[unit->state];
}

int atrdint(syncpt_int *return_code, const void *uri)
{
    struct syncpt_interest *interest = enter(uri, return_code);
    if (interest == NULL)
        return 0;
    if (state_of(interest) != ATR_IN_FLIGHT)
        return unlock_and_return(
            return_code, fail(ATR_UR_STATE_ERROR,
                              "an interest can be deleted only while its unit is in flight"));
    interest_leave_unit(interest);
    return unlock_and_return(return_code, ATR_OK);
}
ALSO_IN_UPPER_CASE(atrdint, ATRDINT);

int atrrid(syncpt_int *return_code, const void *uri, void *nonpersistent_data,
           const syncpt_int *persistent_data_buffer_length, syncpt_int *persistent_data_length,
           void *persistent_data, syncpt_int *interest_type, syncpt_int *expression_type,
           syncpt_int *role)
{
    if (ANY_MISSING(nonpersistent_data, persistent_data_buffer_length, persistent_data_length,
                    interest_type, expression_type, role))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    syncpt_int capacity = *persistent_data_buffer_length;
    if (capacity < 0 || (capacity > 0 && persistent_data == NULL))
        return set_return_code(return_code, fail(ATR_PERSIS_DATA_BUF_LEN_INV,
                                                 "%d is not the buffer's length", capacity));
    struct syncpt_interest *interest = enter(uri, return_code);
    if (interest == NULL)
        return 0;
    const struct callable_interest *state = callable_state(interest);
    memcpy(nonpersistent_data, &state->nonpersistent_data, sizeof state->nonpersistent_data);
    bool is_in_journal =
        interest->is_open && (interest->unit == NULL || interest->unit->state == UNIT_COMMITTED);
    *interest_type = is_in_journal            ? ATR_PROT_LOGGED
                     : interest->is_protected ? ATR_PROTECTED
                                              : ATR_UNPROTECTED;
    *expression_type = state->is_from_restart ? ATR_RESTART_INTEREST : ATR_NORMAL_INTEREST;
    *role = ATR_PARTICIPANT;
    bool whole = copy_what_fits(syncpt_interest_data(interest), persistent_data, capacity,
                                persistent_data_length);
    return unlock_and_return(return_code, whole ? ATR_OK : ATR_PARTIAL_PERSISTENT_DATA);
}
ALSO_IN_UPPER_CASE(atrrid, ATRRID);

int atrrurd(syncpt_int *return_code, const void *uri, void *urid, syncpt_int *ur_state)
{
    if (ANY_MISSING(urid, ur_state))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    const struct syncpt_interest *interest = enter(uri, return_code);
    if (interest == NULL)
        return 0;
    memcpy(urid, &interest->unit_id, sizeof interest->unit_id);
    *ur_state = state_of(interest);
    return unlock_and_return(return_code, ATR_OK);
}
ALSO_IN_UPPER_CASE(atrrurd, ATRRURD);

int atrpdue(syncpt_int *return_code, const void *uri, const syncpt_int *exit_number,
            const syncpt_int *completion_code)
{
    if (ANY_MISSING(exit_number, completion_code))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    struct syncpt_interest *interest = enter(uri, return_code);
    return interest != NULL
               ? unlock_and_return(return_code,
                                   callable_exit_post(interest, *exit_number, *completion_code))
               : 0;
}
ALSO_IN_UPPER_CASE(atrpdue, ATRPDUE);

/* ---- Side information ---- */

static int32_t check_elements(const syncpt_int *count, const void *ids)
{
    if (ANY_MISSING(count, ids))
        return ATR_UNEXPECTED_ERROR;
    if (*count < 1 || *count > MOST_ELEMENTS)
        return fail(ATR_ELEMENT_COUNT_INV, "the element count must be 1 to %d, not %d%s",
                    MOST_ELEMENTS, *count, byte_order_hint(*count, 1, MOST_ELEMENTS));
    return ATR_OK;
}

static int32_t check_settable(const struct syncpt_interest *interest, syncpt_int id)
{
    int32_t state = state_of(interest);
    if (id != ATR_HEURISTIC_MIX && id != ATR_BACKOUT_REQUIRED)
        return fail(ATR_SIDE_INFO_ID_INV, "side information 0x%X cannot be set", (unsigned)id);
    bool is_too_late =
        id == ATR_BACKOUT_REQUIRED && state != ATR_IN_BACKOUT && state > ATR_IN_PREPARE;
    if (interest->unit == NULL || state == ATR_IN_END || is_too_late)
        return fail(ATR_UR_STATE_ERROR, "it is too late in the unit to set side information 0x%X",
                    (unsigned)id);
    return ATR_OK;
}

int atrsusi(syncpt_int *return_code, const void *uri, const syncpt_int *element_count,
            const syncpt_int *side_info_id)
{
    int32_t code = check_elements(element_count, side_info_id);
    if (code != ATR_OK)
        return set_return_code(return_code, code);
    struct syncpt_interest *interest = enter(uri, return_code);
    if (interest == NULL)
        return 0;
    for (syncpt_int i = 0; code == ATR_OK && i < *element_count; i++)
        code = check_settable(interest, side_info_id[i]);
    for (syncpt_int i = 0; code == ATR_OK && i < *element_count; i++) {
        if (side_info_id[i] == ATR_HEURISTIC_MIX) {
            interest->is_marked_mixed = true;
        } else {
            fail(SYNCPT_FAILED, "the resource manager %s requires a backout",
                 interest->manager->name);
            unit_doom(interest->unit);
        }
    }
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atrsusi, ATRSUSI);

static bool is_mixed(const struct syncpt_interest *interest)
{
    return interest->is_marked_mixed || interest->result == SYNCPT_EXIT_MIXED;
}

static bool unit_is_mixed(const struct unit *unit)
{
    const struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        if (is_mixed(interest))
            return true;
    return false;
}

/* -1 if there is no such side information. */
static int side_information(const struct syncpt_interest *interest, syncpt_int id)
{
    const struct unit *unit = interest->unit;
    switch (id) {
    case ATR_HEURISTIC_MIX:
        return unit != NULL ? unit_is_mixed(unit) : is_mixed(interest);
    case ATR_BACKOUT_REQUIRED:
        return unit != NULL && (unit->state == UNIT_DOOMED || unit->state == UNIT_FAILING);
    case ATR_COMMITTED:
        return unit != NULL ? unit->state == UNIT_COMMITTED : interest->is_logged;
    case ATR_IMMEDIATE_BACKOUT:
        return unit != NULL && unit->was_backed_out_by_program;
    case ATR_SI_LOCAL_MODE:
    case ATR_SI_GLOBAL_MODE:
        return id == ATR_SI_GLOBAL_MODE;
    default:
        return -1;
    }
}

int atrrusi(syncpt_int *return_code, const void *uri, const syncpt_int *element_count,
            const syncpt_int *side_info_id, syncpt_int *side_info_state)
{
    int32_t code = ANY_MISSING(side_info_state) ? ATR_UNEXPECTED_ERROR
                                                : check_elements(element_count, side_info_id);
    if (code != ATR_OK)
        return set_return_code(return_code, code);
    const struct syncpt_interest *interest = enter(uri, return_code);
    if (interest == NULL)
        return 0;
    for (syncpt_int i = 0; code == ATR_OK && i < *element_count; i++) {
        int value = side_information(interest, side_info_id[i]);
        if (value < 0)
            code = fail(ATR_SIDE_INFO_ID_INV, "side information 0x%X is not offered",
                        (unsigned)side_info_id[i]);
        else
            side_info_state[i] = value ? ATR_SIDE_VALUE_SET : ATR_SIDE_VALUE_NOT_SET;
    }
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atrrusi, ATRRUSI);

/* ---- Work identifiers ---- */

/* With the journal's whole identity in it, and a unit identifier, it never repeats. */
struct xid {
    int32_t format, global_length, branch_length;
    syncpt_id journal, unit;
    uint8_t interest[4];
};

union work_identifier {
    struct xid xid;
    uint8_t luwid[LUWID_SIZE];
};

static size_t make_xid(const struct syncpt_interest *interest, struct xid *xid)
{
    *xid = (struct xid){XID_FORMAT,           2 * sizeof(syncpt_id),
                        sizeof xid->interest, interest->manager->resource->journal,
                        interest->unit_id,    {0}};
    store_big_endian(xid->interest, interest->number, sizeof xid->interest);
    return sizeof *xid;
}

/* Gives its size, or 0 if the unit has none. */
static size_t make_luwid(const struct syncpt_interest *interest, bool next,
                         uint8_t luwid[LUWID_SIZE])
{
    const struct work *work = interest->unit != NULL ? interest->unit->work : NULL;
    if (work == NULL || work->luwid[0] == 0)
        return 0;
    memcpy(luwid, work->luwid, LUWID_SIZE);
    size_t size = 1U + luwid[0] + LUWID_NUMBERS_SIZE;
    uint8_t *sequence = luwid + size - LUWID_SEQUENCE_SIZE;
    store_big_endian(sequence, load_big_endian(sequence, LUWID_SEQUENCE_SIZE) + next,
                     LUWID_SEQUENCE_SIZE);
    return size;
}

static int32_t check_identifier_request(syncpt_int retrieve, syncpt_int generate, syncpt_int type,
                                        syncpt_int capacity)
{
    if (retrieve != ATR_CURRENT && retrieve != ATR_NEXT)
        return fail(ATR_RETRIEVE_OPTION_INV, "%d is not a retrieve option", retrieve);
    if (generate != ATR_DO_NOT_GENERATE && generate != ATR_GENERATE)
        return fail(ATR_GENERATE_OPTION_INV, "%d is not a generate option", generate);
    if (type != ATR_LUWID && type != ATR_EID && type != ATR_XID)
        return fail(ATR_UWID_TYPE_INV, "%d is not a type of work identifier", type);
    if (capacity < 1)
        return fail(ATR_UWID_BUF_LEN_INV, "%d is not the buffer's length", capacity);
    if (retrieve == ATR_NEXT && type != ATR_LUWID)
        return fail(type == ATR_EID ? ATR_RETRIEVE_NEXT_EID_INV : ATR_RETRIEVE_NEXT_XID_INV,
                    "only a LUWID is known ahead for the next unit");
    return type == ATR_EID && generate == ATR_GENERATE
               ? fail(ATR_GEN_NOT_ALLOWED_EID, "an EID cannot be generated")
               : ATR_OK;
}

int atrrwid(syncpt_int *return_code, const void *uri, const syncpt_int *retrieve_option,
            const syncpt_int *generate_option, const syncpt_int *uwid_type,
            const syncpt_int *buffer_length, syncpt_int *uwid_length, void *uwid)
{
    if (ANY_MISSING(retrieve_option, generate_option, uwid_type, buffer_length, uwid_length, uwid))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    int32_t code =
        check_identifier_request(*retrieve_option, *generate_option, *uwid_type, *buffer_length);
    if (code != ATR_OK)
        return set_return_code(return_code, code);
    const struct syncpt_interest *interest = enter(uri, return_code);
    if (interest == NULL)
        return 0;
    union work_identifier identifier;
    size_t size = 0;
    if (*uwid_type != ATR_EID)
        size = *uwid_type == ATR_XID
                   ? make_xid(interest, &identifier.xid)
                   : make_luwid(interest, *retrieve_option == ATR_NEXT, identifier.luwid);
    if (size == 0)
        code = fail(
            *generate_option == ATR_GENERATE ? ATR_GEN_NOT_ALLOWED_NO_LUNAME
                                             : ATR_REQUESTED_WID_UNAVAILABLE,
            "the unit has no such work identifier: a LUWID comes with a protected conversation");
    else if (!copy_what_fits(syncpt_view(&identifier, size), uwid, *buffer_length, uwid_length))
        code = ATR_PARTIAL_UWID_DATA;
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atrrwid, ATRRWID);
