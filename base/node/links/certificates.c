#include "base/node/links/certificates.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/node/log.h"

static void add_lu(struct certified_lus *lus, const ASN1_STRING *string)
{
    unsigned char *text = NULL;
    int length = ASN1_STRING_to_UTF8(&text, string);
    char name[PARTNER_LU_SIZE] = {0};
    for (int i = 0; i < length && length < PARTNER_LU_SIZE; i++)
        name[i] = (char)(text[i] >= 'a' && text[i] <= 'z' ? text[i] - 'a' + 'A' : text[i]);
    OPENSSL_free(text);
    if (strlen(name) == (size_t)length && is_qualified_lu_name(name) &&
        !certified_lus_have(lus, name) && lus->count < MOST_CERTIFIED_LUS)
        memcpy(lus->names[lus->count++], name, sizeof name);
}

void certificate_lus(const X509 *certificate, struct certified_lus *lus)
{
    lus->count = 0;
    const X509_NAME *subject = X509_get_subject_name(certificate);
    for (int i = -1; (i = X509_NAME_get_index_by_NID(subject, NID_commonName, i)) >= 0;)
        add_lu(lus, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, i)));
    GENERAL_NAMES *others = X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
    for (int i = 0; i < sk_GENERAL_NAME_num(others); i++) {
        const GENERAL_NAME *other = sk_GENERAL_NAME_value(others, i);
        if (other->type == GEN_DNS)
            add_lu(lus, other->d.dNSName);
    }
    GENERAL_NAMES_free(others);
}

/* ---- Loading ---- */

static bool cannot_use(const char *what, const char *path, const char *otherwise)
{
    unsigned long code = ERR_peek_error();
    const char *why = ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : otherwise;
    if (ERR_GET_LIB(code) == ERR_LIB_SSL || ERR_GET_LIB(code) == ERR_LIB_X509)
        why = ERR_GET_REASON(code) == X509_R_NO_CERTIFICATE_OR_CRL_FOUND
                  ? otherwise
                  : ERR_reason_error_string(code);
    fail(SYNCPT_INVALID, "cannot use %s %s: %s", what, path, why != NULL ? why : otherwise);
    ERR_clear_error();
    return false;
}

/* Without this, OpenSSL would wait for a pass phrase from the terminal. */
// NOLINTNEXTLINE(readability-non-const-parameter): OpenSSL sets the type.
static int give_no_pass_phrase(char *phrase, int size, int is_writing, void *unused)
{
    (void)phrase, (void)size, (void)is_writing, (void)unused;
    return -1;
}

static bool load_files(SSL_CTX *context, const struct credentials *credentials, const char *key)
{
    SSL_CTX_set_default_passwd_cb(context, give_no_pass_phrase);
    if (SSL_CTX_use_certificate_chain_file(context, credentials->certificate) != 1)
        return cannot_use("the certificate", credentials->certificate,
                          "it holds no certificate in PEM form");
    if (SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return cannot_use("the key in", key,
                          "it holds no private key in PEM form, or one with a pass phrase");
    if (SSL_CTX_load_verify_file(context, credentials->authority) != 1)
        return cannot_use("the authority", credentials->authority,
                          "it holds no certificate in PEM form");
    struct certified_lus lus;
    certificate_lus(SSL_CTX_get0_certificate(context), &lus);
    if (lus.count == 0)
        fail(SYNCPT_INVALID,
             "the certificate %s names no LU: it needs NETID.LUNAME as its common name, or as a "
             "DNS name",
             credentials->certificate);
    return lus.count > 0;
}

/* None of these keeps the node from its local work. */
static void warn_of_faults(const X509 *certificate, const char *path, const char *key)
{
    enum { NOTICE_DAYS = 30 };
    time_t soon = time(NULL) + (time_t)NOTICE_DAYS * 24 * 60 * 60;
    if (X509_cmp_current_time(X509_get0_notAfter(certificate)) < 0)
        log_warning("the certificate %s has expired, so partners will refuse this node", path);
    else if (X509_cmp_time(X509_get0_notAfter(certificate), &soon) < 0)
        log_warning("the certificate %s expires within %d days", path, NOTICE_DAYS);
    struct stat file;
    if (stat(key, &file) == 0 && (file.st_mode & S_IROTH) != 0)
        log_warning("every user can read the key in %s, and so pose as this node: chmod o-r it",
                    key);
}

SSL_CTX *certificates_load(const struct credentials *credentials)
{
    const char *key = credentials->key[0] != '\0' ? credentials->key : credentials->certificate;
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_method());
    must_have_memory(context != NULL);
    if (!load_files(context, credentials, key)) {
        SSL_CTX_free(context);
        return NULL;
    }
    warn_of_faults(SSL_CTX_get0_certificate(context), credentials->certificate, key);
    SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    /* The authority only verifies partners, and may be any link of their chain. */
    SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    /* Each link proves itself afresh. */
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    return context;
}

/* ---- Failures ---- */

static const char *fault_in_theirs(long result)
{
    switch (result) {
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
        return "it is from an authority that this node's AUTHORITY file does not hold";
    case X509_V_ERR_CERT_HAS_EXPIRED:
        return "it has expired, or its authority's has";
    case X509_V_ERR_CERT_NOT_YET_VALID:
        return "it is not valid yet: check both clocks";
    case X509_V_ERR_INVALID_PURPOSE:
        return "it must allow both serverAuth and clientAuth";
    default:
        return X509_verify_cert_error_string(result);
    }
}

/* NULL if the alert is not about our certificate. */
static const char *fault_in_ours(int reason)
{
    switch (reason) {
    case SSL_R_TLSV1_ALERT_UNKNOWN_CA:
    case SSL_R_TLSV1_ALERT_DECRYPT_ERROR:
        return "it is from an authority that the other node's AUTHORITY file does not hold";
    case SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED:
        return "it has expired, or its authority's has";
    case SSL_R_SSLV3_ALERT_UNSUPPORTED_CERTIFICATE:
        return "it must allow both serverAuth and clientAuth";
    case SSL_R_SSLV3_ALERT_BAD_CERTIFICATE:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_UNKNOWN:
        return "it may not be valid yet; that node's log says more";
    default:
        return NULL;
    }
}

struct link_failure certificates_explain(const SSL *connection, unsigned long code)
{
    long result = SSL_get_verify_result(connection);
    int reason = ERR_GET_REASON(code);
    const char *text = ERR_reason_error_string(code);
    if (result != X509_V_OK)
        fail(0, "the other node's certificate is refused: %s", fault_in_theirs(result));
    else if (fault_in_ours(reason) != NULL)
        fail(0, "the other node refuses this node's certificate: %s", fault_in_ours(reason));
    else if (reason == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE)
        fail(0, "the other end showed no certificate");
    else if (!SSL_is_init_finished(connection))
        fail(0, "the other end does not speak TLS 1.3 (%s)", text != NULL ? text : "no detail");
    else {
        fail(0, "TLS failed: %s", text != NULL ? text : "no detail");
        return (struct link_failure){syncpt_error(), false};
    }
    return (struct link_failure){syncpt_error(), true};
}
