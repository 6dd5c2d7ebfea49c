/* What OpenSSL needs to secure a wire, and what its failures mean. */
#pragma once

#include <openssl/ssl.h>

#include "base/node/links/wire.h"

/* For both ends of a wire. NULL, with the error message set, if a file cannot be used. */
SSL_CTX *certificates_load(const struct credentials *credentials);

/* Takes the names of the form NETID.LUNAME from its common names and its DNS names. */
void certificate_lus(const X509 *certificate, struct certified_lus *lus);

/* Sets the error message for a connection that failed with this code of OpenSSL's. */
struct link_failure certificates_explain(const SSL *connection, unsigned long code);
