#include "base/node/links/partners.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/log.h"
#include "base/node/rows.h"

enum {
    FIRST_PAUSE_MS = 50,
    LONGEST_PAUSE_MS = 4000,
    /* A silent address holds up the next one no longer than this. */
    STAGGER_MS = 250,
};

struct dial {
    struct link_attempt attempt;
    struct dialler *dialler;
    syncpt_id link;                /* the latest that it made */
    char problem[ERROR_TEXT_SIZE]; /* why its latest try was no use, or "" */
    bool is_lasting;
};

/* Serves all the partner LUs that have one list of addresses. A round tries each address once. */
struct dialler {
    struct addresses addresses;
    struct dial dials[MOST_ADDRESSES];
    size_t dials_begun; /* in this round; 0 between rounds */
    uint64_t round;
    int64_t pause_ms, linked_at;
    bool is_in_use;
    struct alarm alarm;
    TAILQ_HEAD(, link_wish) wishes;
    struct index_entry entry;
};

static const struct link_settings *settings;
static struct index diallers; /* by their addresses */

const struct partner_lu *partner_named(const char *lu)
{
    return index_find(&settings->partners, syncpt_text(lu));
}

const struct partner_lu *partner_in_any_network(const char *name)
{
    const struct partner_lu *found = NULL;
    INDEX_FOREACH (const struct partner_lu, partner, &settings->partners, entry) {
        if (strcmp(strchr(partner->name, '.') + 1, name) != 0)
            continue;
        if (found != NULL)
            return NULL;
        found = partner;
    }
    return found;
}

static struct dialler *dialler_for(const struct partner_lu *partner)
{
    return index_find(&diallers, KEY_OF(partner->addresses));
}

static bool has_address(const struct addresses *addresses, const char *address)
{
    for (size_t i = 0; i < addresses->count; i++)
        if (strcmp(addresses->of[i], address) == 0)
            return true;
    return false;
}

/* A link to an address that the LU no longer has only carries its old conversations to their end.
 */
static struct node_link *usable_link(const char *lu)
{
    const struct partner_lu *partner = partner_named(lu);
    struct node_link *link;
    TAILQ_FOREACH (link, &open_links, link)
        if (certified_lus_have(&link->lus, lu) &&
            (!link->was_dialled || partner == NULL || partner->addresses.count == 0 ||
             has_address(&partner->addresses, link->address)))
            break;
    return link;
}

static bool lacks_a_link(const struct dialler *dialler)
{
    INDEX_FOREACH (const struct partner_lu, partner, &settings->partners, entry)
        if (dialler_for(partner) == dialler && usable_link(partner->name) == NULL)
            return true;
    return false;
}

/* Sets the error message to why there is no link to the LU. */
static struct link_failure explain(const struct dialler *dialler, const char *lu)
{
    bool is_lasting = true;
    fail(0, "%s cannot be reached", lu);
    for (size_t i = 0; i < dialler->addresses.count; i++) {
        const struct dial *dial = &dialler->dials[i];
        const struct node_link *other = link_with_id(dial->link);
        fail(0, "%s%s at %s: ", syncpt_error(), i > 0 ? ";" : "", dialler->addresses.of[i]);
        if (other != NULL)
            fail(0, "%sthe certificate there names %s, and not %s", syncpt_error(),
                 certified_lus_text(&other->lus), lu);
        else
            fail(0, "%s%s", syncpt_error(),
                 dial->problem[0] != '\0' ? dial->problem : "there is no link yet");
        is_lasting &= other != NULL || dial->is_lasting;
    }
    return (struct link_failure){syncpt_error(), is_lasting};
}

void partners_withdraw(struct link_wish *wish)
{
    if (wish->dialler != NULL)
        TAILQ_REMOVE(&wish->dialler->wishes, wish, link);
    wish->dialler = NULL;
}

/* A wish fails only after a whole round that began later than it did. */
static void answer_wishes(struct dialler *dialler, uint64_t rounds_ended)
{
    struct link_wish *wish;
    struct link_wish *next;
    TAILQ_FOREACH_SAFE (wish, &dialler->wishes, link, next) {
        struct node_link *link = usable_link(wish->lu);
        if (link == NULL && wish->round > rounds_ended)
            continue;
        partners_withdraw(wish);
        wish->done(wish, link,
                   link != NULL ? (struct link_failure){0} : explain(dialler, wish->lu));
    }
}

/* ---- Rounds ---- */

static void cancel_dials(struct dialler *dialler)
{
    for (size_t i = 0; i < dialler->dials_begun; i++)
        link_cancel_dial(&dialler->dials[i].attempt);
    dialler->dials_begun = 0;
    alarm_cancel(&dialler->alarm);
}

/* The pause varies, so that nodes which lost a partner together do not all return together. */
static void pause_before_round(struct dialler *dialler)
{
    int64_t pause = dialler->pause_ms;
    alarm_arm(&dialler->alarm,
              deadline_in(pause - (int64_t)(clock_wall_ns() / 1000 % (uint64_t)pause) / 2));
    dialler->pause_ms = earlier(2 * pause, LONGEST_PAUSE_MS);
}

static void end_round(struct dialler *dialler)
{
    cancel_dials(dialler);
    answer_wishes(dialler, dialler->round);
    if (!TAILQ_EMPTY(&dialler->wishes))
        alarm_arm(&dialler->alarm, deadline_in(0));
    else if (lacks_a_link(dialler))
        pause_before_round(dialler);
}

/* An address that already has its link is passed over. */
static void dial_next(struct dialler *dialler)
{
    dialler->round += dialler->dials_begun == 0;
    alarm_cancel(&dialler->alarm);
    while (dialler->dials_begun < dialler->addresses.count) {
        size_t place = dialler->dials_begun++;
        if (link_with_id(dialler->dials[place].link) == NULL) {
            link_dial(&dialler->dials[place].attempt, dialler->addresses.of[place]);
            if (dialler->dials_begun < dialler->addresses.count)
                alarm_arm(&dialler->alarm, deadline_in(STAGGER_MS));
            return;
        }
    }
    for (size_t i = 0; i < dialler->dials_begun; i++)
        if (dialler->dials[i].attempt.connection != NULL)
            return;
    end_round(dialler);
}

static void warn_of_wrong_names(const struct dialler *dialler, const struct node_link *link)
{
    INDEX_FOREACH (const struct partner_lu, partner, &settings->partners, entry)
        if (dialler_for(partner) == dialler && !certified_lus_have(&link->lus, partner->name))
            log_warning("the certificate at %s names %s, and not the partner %s", link->address,
                        certified_lus_text(&link->lus), partner->name);
}

static void on_dialled(struct link_attempt *attempt, struct node_link *link,
                       struct link_failure failure)
{
    struct dial *dial = CONTAINER_OF(attempt, struct dial, attempt);
    struct dialler *dialler = dial->dialler;
    if (link != NULL) {
        dial->link = link->id;
        dialler->linked_at = clock_now_ms();
        warn_of_wrong_names(dialler, link);
    } else if (strcmp(dial->problem, failure.why) != 0) {
        (failure.is_lasting ? log_warning : log_info)(
            "cannot link to %s: %s", dialler->addresses.of[dial - dialler->dials], failure.why);
    }
    message_copy(dial->problem, sizeof dial->problem, link != NULL ? "" : failure.why);
    dial->is_lasting = failure.is_lasting;
    if (lacks_a_link(dialler))
        dial_next(dialler);
    else
        end_round(dialler);
}

static void on_alarm(struct alarm *alarm)
{
    struct dialler *dialler = CONTAINER_OF(alarm, struct dialler, alarm);
    if (lacks_a_link(dialler))
        dial_next(dialler);
    else
        end_round(dialler);
}

static void on_links_changed(void)
{
    INDEX_FOREACH (struct dialler, dialler, &diallers, entry) {
        answer_wishes(dialler, 0);
        if (dialler->dials_begun > 0 || dialler->alarm.event != NULL || !lacks_a_link(dialler))
            continue;
        /* A link that fails as soon as it is made goes on backing off. */
        if (clock_now_ms() - dialler->linked_at > LONGEST_PAUSE_MS)
            dialler->pause_ms = FIRST_PAUSE_MS;
        pause_before_round(dialler);
    }
}

void partners_reach(struct link_wish *wish)
{
    struct node_link *link = usable_link(wish->lu);
    const struct partner_lu *partner = partner_named(wish->lu);
    struct dialler *dialler = partner != NULL ? dialler_for(partner) : NULL;
    wish->dialler = NULL;
    if (link != NULL || dialler == NULL) {
        if (link == NULL)
            fail(0, "%s has not linked to this node, and no PARTNER statement gives its ADDRESS",
                 wish->lu);
        wish->done(wish, link, (struct link_failure){syncpt_error(), partner == NULL});
        return;
    }
    if (wish->is_impatient) {
        if (dialler->dials_begun == 0)
            dial_next(dialler);
        wish->done(wish, NULL, explain(dialler, wish->lu));
        return;
    }
    wish->dialler = dialler;
    wish->round = dialler->round + 1;
    /* Starting afresh for each wish would let a stream of them keep any round from ending. */
    bool is_first = TAILQ_EMPTY(&dialler->wishes);
    TAILQ_INSERT_TAIL(&dialler->wishes, wish, link);
    if (is_first) {
        cancel_dials(dialler);
        dial_next(dialler);
    }
}

/* ---- Settings ---- */

static struct dialler *dialler_new(const struct addresses *addresses)
{
    struct dialler *dialler = must_allocate(sizeof *dialler);
    dialler->addresses = *addresses;
    for (size_t i = 0; i < addresses->count; i++)
        dialler->dials[i] = (struct dial){.attempt.done = on_dialled, .dialler = dialler};
    dialler->pause_ms = FIRST_PAUSE_MS;
    dialler->alarm.fire = on_alarm;
    TAILQ_INIT(&dialler->wishes);
    must_have_memory(index_add(&diallers, &dialler->entry, KEY_OF(dialler->addresses), dialler));
    return dialler;
}

static void dialler_free(struct dialler *dialler)
{
    cancel_dials(dialler);
    index_remove(&diallers, &dialler->entry);
    struct link_wish *wish;
    while ((wish = TAILQ_FIRST(&dialler->wishes)) != NULL) {
        partners_withdraw(wish);
        wish->done(wish, NULL,
                   (struct link_failure){"the node stopped dialling the partner's address", false});
    }
    free(dialler);
}

int partners_prepare(const struct link_settings *wanted)
{
    return wires_prepare(&wanted->credentials, wanted->address);
}

void partners_switch(const struct link_settings *wanted)
{
    settings = wanted;
    struct certified_lus before = *wires_own_lus();
    wires_switch(link_accept);
    links_start(settings->timeout_s * INT64_C(1000), on_links_changed);
    INDEX_FOREACH (const struct partner_lu, partner, &settings->partners, entry) {
        struct dialler *dialler = dialler_for(partner);
        if (partner->addresses.count > 0)
            (dialler != NULL ? dialler : dialler_new(&partner->addresses))->is_in_use = true;
    }
    INDEX_FOREACH (struct dialler, dialler, &diallers, entry) {
        if (!dialler->is_in_use) {
            dialler_free(dialler);
            continue;
        }
        dialler->is_in_use = false;
        alarm_arm(&dialler->alarm, deadline_in(0));
    }
    /* A partner learns what this node may speak for only as a link is made. */
    if (memcmp(&before, wires_own_lus(), sizeof before) != 0)
        links_close_all("this node's certificate now names other LUs");
}

void partners_stop(void)
{
    INDEX_FOREACH (struct dialler, dialler, &diallers, entry)
        dialler_free(dialler);
    links_close_all("this node stops");
    wires_stop();
}

/* ---- For the operator ---- */

static void add_row(json_t *rows, const char *lu)
{
    const struct node_link *link = usable_link(lu);
    const struct partner_lu *partner = partner_named(lu);
    const struct dialler *dialler = partner != NULL ? dialler_for(partner) : NULL;
    row_add(rows, "{ss ss so so so sb so}", "lu", lu, "state", link != NULL ? "linked" : "down",
            "address", json_text(link != NULL ? link->address : ""), "journal",
            link != NULL ? json_uuid(link->journal) : json_null(), "epoch",
            link != NULL ? json_integer(link->epoch) : json_null(), "trust_userid",
            partner != NULL && partner->vouches_for_users, "problem",
            json_text(link == NULL && dialler != NULL ? explain(dialler, lu).why : ""));
}

json_t *partners_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct partner_lu, partner, &settings->partners, entry)
        add_row(rows, partner->name);
    const struct node_link *link;
    TAILQ_FOREACH (link, &open_links, link)
        for (size_t i = 0; i < link->lus.count; i++)
            if (partner_named(link->lus.names[i]) == NULL &&
                usable_link(link->lus.names[i]) == link)
                add_row(rows, link->lus.names[i]);
    return rows;
}
