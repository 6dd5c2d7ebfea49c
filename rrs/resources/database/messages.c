#include "rrs/resources/database/messages.h"

#include <inttypes.h>

#include "base/id.h"

#define MANAGER_PREFIX "DB."
#define SUFFIX_MASK UINT64_C(0xFFFFFFFFFFFF)

enum { SUFFIX_DIGITS = 12 };

const char *const database_type_names[DATABASE_TYPE_COUNT] = {
    [DATABASE_POSTGRESQL] = "POSTGRESQL",
    [DATABASE_MARIADB] = "MARIADB",
    [DATABASE_XA] = "XA",
};

bool resource_name_is_valid(const char *name)
{
    size_t length = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
    return length > 0 && length < RESOURCE_NAME_SIZE && name[length] == '\0';
}

bool source_equal(const struct source *a, const struct source *b)
{
    return a->type == b->type && strcmp(a->open, b->open) == 0 && strcmp(a->close, b->close) == 0 &&
           strcmp(a->library, b->library) == 0 && strcmp(a->symbol, b->symbol) == 0;
}

void put_source(struct buffer *buffer, const struct source *source)
{
    put_text(buffer, source->name);
    put_u32(buffer, source->type);
    put_text(buffer, source->open);
    put_text(buffer, source->close);
    put_text(buffer, source->library);
    put_text(buffer, source->symbol);
}

void get_source(struct reader *reader, struct source *source)
{
    get_text(reader, source->name, sizeof source->name);
    source->type = get_below(reader, DATABASE_TYPE_COUNT);
    get_text(reader, source->open, sizeof source->open);
    get_text(reader, source->close, sizeof source->close);
    get_text(reader, source->library, sizeof source->library);
    get_text(reader, source->symbol, sizeof source->symbol);
}

void manager_name_make(char name[MANAGER_NAME_SIZE], const char *resource, uint64_t instance)
{
    snprintf(name, MANAGER_NAME_SIZE, MANAGER_PREFIX "%.16s.%0*" PRIX64, resource, SUFFIX_DIGITS,
             instance & SUFFIX_MASK);
}

bool manager_serves(const char *manager, const char *resource)
{
    char prefix[MANAGER_NAME_SIZE];
    snprintf(prefix, sizeof prefix, MANAGER_PREFIX "%.16s.", resource);
    size_t length = strlen(prefix);
    return strncmp(manager, prefix, length) == 0 && strlen(manager + length) == SUFFIX_DIGITS &&
           strspn(manager + length, "0123456789ABCDEF") == SUFFIX_DIGITS;
}

void xid_make(char xid[XID_SIZE], struct branch_name name, const char *resource)
{
    snprintf(xid, XID_SIZE, "%s%s:syncpt:%.16s", syncpt_id_format(name.journal).text,
             syncpt_id_format(name.unit).text, resource);
}

bool xid_parse(const char *xid, const char *resource, struct branch_name *name)
{
    syncpt_id_text journal;
    syncpt_id_text unit;
    if (sscanf(xid, "%32[0-9a-f]%32[0-9a-f]", journal.text, unit.text) != 2 ||
        !id_parse(journal.text, &name->journal) || !id_parse(unit.text, &name->unit))
        return false;
    char expected[XID_SIZE];
    xid_make(expected, *name, resource);
    return strcmp(xid, expected) == 0;
}
