/* Databases, between a program and its node; and the names by which both know a branch. */
#pragma once

#include "contexts/messages.h"
#include "rrs/resources/database/driver.h"

enum databases_message {
    /* manager -> its resource's source, and that statement's version */
    MESSAGE_DESCRIBE_RESOURCE = FIRST_MESSAGE_OF(SUBJECT_DATABASES),
    /* manager, unit; no reply. The unit will not vote from now on, and its branch may still be
     * prepared, so the node is to finish that. */
    MESSAGE_SURRENDER_BRANCH,
    /* manager, version -> nothing, once a reload has changed or removed the statement */
    MESSAGE_AWAIT_RESOURCE_CHANGE,
    /* manager -> nothing, once the node has made sure that no standby has taken over from it */
    MESSAGE_CONFIRM_NODE,
};

extern const char *const database_type_names[DATABASE_TYPE_COUNT];

#define RESOURCE_NAME_RULE "use 1 to 16 letters, digits and _"
bool resource_name_is_valid(const char *name);

bool source_equal(const struct source *a, const struct source *b);
void put_source(struct buffer *buffer, const struct source *source);
void get_source(struct reader *reader, struct source *source);

/* Each process has its own manager for a resource, named DB.RESOURCE. and 12 hexadecimal digits. */
void manager_name_make(char name[MANAGER_NAME_SIZE], const char *resource, uint64_t instance);
bool manager_serves(const char *manager, const char *resource);

/* An XID is the text JOURNALUNIT:syncpt:RESOURCE, with both identifiers in hexadecimal. So it needs
 * no quoting anywhere, and can be read even from a database that loses the lengths of its parts. */
struct branch_name {
    syncpt_id journal, unit;
};

void xid_make(char xid[XID_SIZE], struct branch_name name, const char *resource);

/* False if no syncpt made the XID for a resource of this name. */
bool xid_parse(const char *xid, const char *resource, struct branch_name *name);
