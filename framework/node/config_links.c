#include "framework/node/config_links.h"

#include "base/error.h"
#include "framework/node/values.h"

enum { MOST_PARTNERS = 1000, LONGEST_TIMEOUT_S = 3600 };
enum { LISTEN_ADDRESS, LISTEN_CERTIFICATE, LISTEN_KEY, LISTEN_AUTHORITY, LISTEN_TIMEOUT };
enum { PARTNER_LU, PARTNER_ADDRESS, PARTNER_TRUST };

struct partner_line {
    char name[PARTNER_LU_SIZE];
    size_t line;
    struct index_entry entry;
};

static int apply_listen(struct statement *statement, void *target)
{
    struct link_settings *links = &((struct config *)target)->links;
    struct credentials *credentials = &links->credentials;
    if (credentials->certificate[0] != '\0')
        return fail(SYNCPT_INVALID, "a node has one LISTEN statement, and this is its second");
    if (take_name(statement, LISTEN_ADDRESS, links->address, sizeof links->address, is_address,
                  ADDRESS_RULE) != SYNCPT_OK ||
        take_path(statement, LISTEN_CERTIFICATE, credentials->certificate) != SYNCPT_OK ||
        take_path(statement, LISTEN_KEY, credentials->key) != SYNCPT_OK ||
        take_path(statement, LISTEN_AUTHORITY, credentials->authority) != SYNCPT_OK)
        return SYNCPT_INVALID;
    return take_number(statement, LISTEN_TIMEOUT, &links->timeout_s, 1, LONGEST_TIMEOUT_S);
}

static int take_addresses(struct statement *statement, struct addresses *addresses)
{
    static const char separators[] = " ,\t\n";
    const char *rest = statement->values[PARTNER_ADDRESS];
    if (rest == NULL)
        return SYNCPT_OK;
    for (size_t length; (length = strcspn(rest += strspn(rest, separators), separators)) > 0;
         rest += length) {
        if (addresses->count == MOST_ADDRESSES)
            return value_refuse(statement, PARTNER_ADDRESS, "a partner has at most 8 addresses");
        char *address = addresses->of[addresses->count++];
        if (length >= ADDRESS_SIZE || !is_address(memcpy(address, rest, length)))
            return value_refuse(statement, PARTNER_ADDRESS, ADDRESS_RULE);
    }
    return addresses->count > 0 ? SYNCPT_OK
                                : value_refuse(statement, PARTNER_ADDRESS, ADDRESS_RULE);
}

static int apply_partner(struct statement *statement, void *target)
{
    struct index *partners = &((struct config *)target)->links.partners;
    struct partner_lu partner = {0};
    if (take_name(statement, PARTNER_LU, partner.name, sizeof partner.name, is_qualified_lu_name,
                  "use NETID.LUNAME, each " TYPE_A_RULE) != SYNCPT_OK ||
        take_addresses(statement, &partner.addresses) != SYNCPT_OK ||
        take_either(statement, PARTNER_TRUST, &partner.vouches_for_users, "NO", "YES") != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (index_find(partners, syncpt_text(partner.name)) != NULL)
        return value_refuse(statement, PARTNER_LU, "an earlier PARTNER has this name");
    if (partners->count == MOST_PARTNERS)
        return fail(SYNCPT_OVER_LIMIT, "a node has at most %d partner LUs", MOST_PARTNERS);
    KEEP(partners, struct partner_lu, &partner, name);
    struct partner_line place = {.line = statement->line};
    message_copy(place.name, sizeof place.name, partner.name);
    KEEP(&((struct config *)target)->partner_lines, struct partner_line, &place, name);
    return SYNCPT_OK;
}

// clang-format off
const struct verb_syntax listen_verb = {"LISTEN", {
    [LISTEN_ADDRESS]     = {"ADDRESS", KEYWORD_TEXT, false},
    [LISTEN_CERTIFICATE] = {"CERTIFICATE", KEYWORD_TEXT, true},
    [LISTEN_KEY]         = {"KEY", KEYWORD_TEXT, false},
    [LISTEN_AUTHORITY]   = {"AUTHORITY", KEYWORD_TEXT, true},
    [LISTEN_TIMEOUT]     = {"TIMEOUT", KEYWORD_NAME, false},
}, apply_listen};

const struct verb_syntax partner_verb = {"PARTNER", {
    [PARTNER_LU]      = {"LU", KEYWORD_NAME, true},
    [PARTNER_ADDRESS] = {"ADDRESS", KEYWORD_LIST, false},
    [PARTNER_TRUST]   = {"TRUST_USERID", KEYWORD_NAME, false},
}, apply_partner};
// clang-format on

int config_check_links(const struct config *config, const char *path)
{
    INDEX_FOREACH (const struct partner_line, partner, &config->partner_lines, entry) {
        if (config->links.credentials.certificate[0] == '\0')
            return fail(
                SYNCPT_INVALID,
                "%s:%zu: PARTNER LU(%s) needs a LISTEN statement, for this node's CERTIFICATE "
                "and AUTHORITY: see `syncpt cert --help`",
                path, partner->line, partner->name);
        if (network_own_lu(&config->network, partner->name) != NULL)
            return fail(SYNCPT_INVALID, "%s:%zu: PARTNER LU(%s) names one of this node's own LUs",
                        path, partner->line, partner->name);
    }
    return SYNCPT_OK;
}

static void print_partner(const struct partner_lu *partner, FILE *to)
{
    char list[MOST_ADDRESSES * ADDRESS_SIZE] = "";
    char *end = list;
    for (size_t i = 0; i < partner->addresses.count; i++)
        end = stpcpy(stpcpy(end, i > 0 ? "," : ""), partner->addresses.of[i]);
    fprintf(to, "PARTNER LU(%s)", partner->name);
    print_item(to, "ADDRESS", list);
    fprintf(to, " TRUST_USERID(%s)\n", partner->vouches_for_users ? "YES" : "NO");
}

void config_print_links(const struct config *config, FILE *to)
{
    const struct link_settings *links = &config->links;
    if (links->credentials.certificate[0] == '\0')
        return;
    fputs("LISTEN", to);
    print_item(to, "ADDRESS", links->address);
    print_item(to, "CERTIFICATE", links->credentials.certificate);
    print_item(to, "KEY", links->credentials.key);
    print_item(to, "AUTHORITY", links->credentials.authority);
    fprintf(to, " TIMEOUT(%u)\n", links->timeout_s);
    INDEX_FOREACH (const struct partner_lu, partner, &links->partners, entry)
        print_partner(partner, to);
}
