#include "base/names.h"

#include <string.h>

#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"
#define TYPE_A CAPITALS DIGITS "@$#"
#define TP_CHARACTERS TYPE_A "abcdefghijklmnopqrstuvwxyz.<(+&*);-/,%_>?:'=\""

static bool consists_of(const char *name, size_t length, size_t size, const char *characters)
{
    return length > 0 && length < size && strspn(name, characters) >= length;
}

static bool is_type_a(const char *name, size_t length)
{
    return consists_of(name, length, NAME_SIZE, TYPE_A) && strchr(DIGITS, name[0]) == NULL;
}

bool is_type_a_name(const char *name)
{
    return is_type_a(name, strlen(name));
}

const char *lu_name_alone(const char *name)
{
    const char *dot = strchr(name, '.');
    return dot != NULL ? dot + 1 : name;
}

bool is_lu_name(const char *name)
{
    const char *alone = lu_name_alone(name);
    return is_type_a_name(alone) && (alone == name || is_type_a(name, (size_t)(alone - name - 1)));
}

bool is_qualified_lu_name(const char *name)
{
    return is_lu_name(name) && lu_name_alone(name) != name;
}

bool is_destination_name(const char *name)
{
    return consists_of(name, strlen(name), NAME_SIZE, CAPITALS DIGITS);
}

bool is_service_tp_name(const char *name)
{
    return name[0] > '\0' && name[0] < ' ' && strlen(name) <= 4;
}

bool is_tp_name(const char *name)
{
    return consists_of(name, strlen(name), TP_NAME_SIZE, TP_CHARACTERS) || is_service_tp_name(name);
}
