#include "rrs/node/verdicts.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "rrs/node/show_units.h"

/* Nothing but the operator reads a verdict, so its record is its row, as JSON text. The key is its
 * place among the rows. */
static json_t *verdicts;

static json_t *all_verdicts(void)
{
    if (verdicts == NULL)
        verdicts = json_array();
    must_have_memory(verdicts != NULL);
    return verdicts;
}

const char *verdict_deed(enum verdict verdict)
{
    static const char *const deeds[VERDICT_COUNT] = {
        [VERDICT_COMMIT] = "committed",
        [VERDICT_BACKOUT] = "backed out",
        [VERDICT_FORGET] = "forgotten",
        [VERDICT_FORGET_BY_FORCE] = "forgotten by force",
    };
    return deeds[verdict];
}

void verdicts_record(const struct session *by, const struct tree *tree, enum verdict verdict)
{
    size_t place = json_array_size(all_verdicts());
    const char *author = by != NULL ? "operator" : "Action_If_Problems";
    row_add(verdicts, "{so so ss ss so so so so so}", "time", json_time(clock_wall_ns()), "unit",
            json_id(tree_unit(tree)), "verdict", verdict_deed(verdict), "by", author, "unix_user",
            by != NULL ? json_integer(by->user) : json_null(), "pid",
            by != NULL ? json_integer(by->process.pid) : json_null(), "state_before",
            show_state(tree), "waited_for", show_waits(tree), "mixed_by",
            json_text(tree->mixed_by));
    char *row = json_dumps(json_array_get(verdicts, place), JSON_COMPACT);
    must_have_memory(row != NULL);
    uint8_t key[sizeof(uint64_t)];
    store_big_endian(key, place, sizeof key);
    struct journal_entry *entry = journal_entry_new();
    journal_put(entry, TABLE_VERDICTS, KEY_OF(key), syncpt_text(row));
    journal_defer(entry);
    free(row);
    if (by != NULL)
        log_warning("unit %s is %s by the operator (user %u, process %u)",
                    syncpt_id_format(tree_unit(tree)).text, verdict_deed(verdict), by->user,
                    by->process.pid);
    else
        log_warning(
            "unit %s is %s by Action_If_Problems: %s sent what this node does not recognise",
            syncpt_id_format(tree_unit(tree)).text, verdict_deed(verdict), tree->superior->node.lu);
}

int verdicts_load(syncpt_bytes key, syncpt_bytes value)
{
    json_t *row = json_loadb(value.data, value.size, 0, NULL);
    if (!json_is_object(row) || key.size != sizeof(uint64_t) ||
        load_big_endian(key.data, key.size) != json_array_size(all_verdicts())) {
        json_decref(row);
        return fail(SYNCPT_DAMAGED, "a verdict's record is malformed");
    }
    list_add(verdicts, row);
    return SYNCPT_OK;
}

json_t *verdicts_show(void)
{
    return json_incref(all_verdicts());
}
