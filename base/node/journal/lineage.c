#include "base/node/journal/lineage.h"

#include "base/id.h"

void put_lineage(struct buffer *buffer, const struct lineage *lineage)
{
    put_u32(buffer, (uint32_t)lineage->count);
    for (size_t i = 0; i < lineage->count; i++)
        put_id(buffer, lineage->formers[i]);
}

void get_lineage(struct reader *reader, struct lineage *lineage)
{
    lineage->count = get_below(reader, MOST_FORMER_IDENTITIES + 1);
    for (size_t i = 0; i < lineage->count; i++)
        lineage->formers[i] = get_id(reader);
}

bool lineage_has(const struct lineage *lineage, syncpt_id journal)
{
    for (size_t i = 0; i < lineage->count; i++)
        if (id_equal(lineage->formers[i], journal))
            return true;
    return false;
}

const syncpt_id *lineage_origin_of(const struct lineage *lineage, syncpt_id unit)
{
    for (size_t i = 0; i < lineage->count; i++)
        if (unit_id_has_journal(unit, lineage->formers[i]))
            return &lineage->formers[i];
    return NULL;
}
