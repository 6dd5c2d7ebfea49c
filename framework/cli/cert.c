/* `syncpt cert`: a small authority, and a certificate for each node. */
#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/names.h"
#include "base/node/links/link.h"
#include "framework/cli/command.h"
#include "framework/node/statements.h"

#define AUTHORITY_FILE "authority.pem"
#define AUTHORITY_KEY_FILE "authority.key"

enum { DEFAULT_DAYS = 1825, AUTHORITY_DAYS = 7305, SERIAL_BITS = 127 };
enum { CLOCK_SLACK_S = 24 * 60 * 60 };

struct identity {
    X509 *certificate;
    EVP_PKEY *key;
};

static void identity_free(struct identity *identity)
{
    X509_free(identity->certificate);
    EVP_PKEY_free(identity->key);
}

static int fail_in_openssl(const char *doing)
{
    const char *why = ERR_reason_error_string(ERR_peek_last_error());
    return fail(SYNCPT_FAILED, "cannot %s: %s", doing,
                why != NULL ? why : "OpenSSL gave no reason");
}

/* ---- Making ---- */

static bool extend(X509 *certificate, X509 *issuer, int kind, const char *value)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, &context, kind, value);
    bool added = extension != NULL && X509_add_ext(certificate, extension, -1) == 1;
    X509_EXTENSION_free(extension);
    return added;
}

/* A fresh key, and a certificate for it that lacks only its extensions and its signature. */
static bool begin(struct identity *identity, const char *name, const X509 *issuer, int days)
{
    X509 *certificate = identity->certificate = X509_new();
    identity->key = EVP_EC_gen("P-256");
    BIGNUM *serial = BN_new();
    bool made =
        certificate != NULL && identity->key != NULL && serial != NULL &&
        X509_set_version(certificate, X509_VERSION_3) == 1 &&
        BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) == 1 &&
        BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate)) != NULL &&
        X509_gmtime_adj(X509_getm_notBefore(certificate), -CLOCK_SLACK_S) != NULL &&
        X509_time_adj_ex(X509_getm_notAfter(certificate), days, 0, NULL) != NULL &&
        X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), NID_commonName, MBSTRING_ASC,
                                   (const unsigned char *)name, -1, -1, 0) == 1 &&
        X509_set_issuer_name(certificate,
                             X509_get_subject_name(issuer != NULL ? issuer : certificate)) == 1 &&
        X509_set_pubkey(certificate, identity->key) == 1;
    BN_free(serial);
    return made;
}

static int make_authority(struct identity *authority)
{
    X509 *own =
        begin(authority, "syncpt authority", NULL, AUTHORITY_DAYS) ? authority->certificate : NULL;
    bool made = own != NULL && extend(own, own, NID_basic_constraints, "critical,CA:TRUE") &&
                extend(own, own, NID_key_usage, "critical,keyCertSign,cRLSign") &&
                extend(own, own, NID_subject_key_identifier, "hash") &&
                X509_sign(own, authority->key, EVP_sha256()) > 0;
    return made ? SYNCPT_OK : fail_in_openssl("make an authority");
}

static int make_node(struct identity *node, const struct identity *authority,
                     const struct certified_lus *lus, int days)
{
    char names[MOST_CERTIFIED_LUS * (sizeof "DNS:" + PARTNER_LU_SIZE)];
    char *end = names;
    for (size_t i = 0; i < lus->count; i++)
        end = stpcpy(stpcpy(end, i > 0 ? ",DNS:" : "DNS:"), lus->names[i]);
    X509 *issuer = authority->certificate;
    X509 *own = begin(node, lus->names[0], issuer, days) ? node->certificate : NULL;
    bool made = own != NULL && extend(own, issuer, NID_basic_constraints, "critical,CA:FALSE") &&
                extend(own, issuer, NID_key_usage, "critical,digitalSignature") &&
                extend(own, issuer, NID_ext_key_usage, "serverAuth,clientAuth") &&
                extend(own, issuer, NID_subject_alt_name, names) &&
                extend(own, issuer, NID_authority_key_identifier, "keyid") &&
                X509_sign(own, authority->key, EVP_sha256()) > 0;
    return made ? SYNCPT_OK : fail_in_openssl("make a certificate");
}

/* ---- Files ---- */

/* Either part may be NULL. */
static int save(const char *directory, const char *name, struct identity parts)
{
    char path[PATH_MAX];
    if (path_join(path, directory, name) != SYNCPT_OK)
        return SYNCPT_INVALID;
    BIO *text = BIO_new(BIO_s_secmem());
    bool is_encoded =
        text != NULL &&
        (parts.certificate == NULL || PEM_write_bio_X509(text, parts.certificate) == 1) &&
        (parts.key == NULL ||
         PEM_write_bio_PrivateKey(text, parts.key, NULL, NULL, 0, NULL, NULL) == 1);
    char *data = NULL;
    size_t size = is_encoded ? (size_t)BIO_get_mem_data(text, &data) : 0;
    int status = is_encoded
                     ? file_replace(path, syncpt_view(data, size), parts.key != NULL ? 0600 : 0644)
                     : fail_memory();
    BIO_free(text);
    if (status == SYNCPT_OK)
        puts(path);
    return status;
}

static FILE *open_in(const char *directory, const char *name)
{
    char path[PATH_MAX];
    errno = ENAMETOOLONG;
    return path_join(path, directory, name) == SYNCPT_OK ? fopen(path, "re") : NULL;
}

static int read_authority(const char *directory, FILE *certificate, struct identity *authority)
{
    authority->certificate = PEM_read_X509(certificate, NULL, NULL, NULL);
    FILE *key = open_in(directory, AUTHORITY_KEY_FILE);
    if (key == NULL)
        return fail_errno("%s has an authority, but its key " AUTHORITY_KEY_FILE " cannot be read",
                          directory);
    authority->key = PEM_read_PrivateKey(key, NULL, NULL, NULL);
    fclose(key);
    if (authority->certificate == NULL || authority->key == NULL ||
        X509_check_private_key(authority->certificate, authority->key) != 1)
        return fail(SYNCPT_DAMAGED,
                    AUTHORITY_FILE " and " AUTHORITY_KEY_FILE
                                   " in %s are not a certificate and its key",
                    directory);
    return SYNCPT_OK;
}

/* The key is written first, so an authority that exists has one. */
static int get_authority(const char *directory, struct identity *authority)
{
    FILE *file = open_in(directory, AUTHORITY_FILE);
    if (file != NULL) {
        int status = read_authority(directory, file, authority);
        fclose(file);
        return status;
    }
    if (errno != ENOENT)
        return fail_errno("cannot read " AUTHORITY_FILE " in %s", directory);
    int status = make_authority(authority);
    if (status == SYNCPT_OK)
        status = save(directory, AUTHORITY_KEY_FILE, (struct identity){.key = authority->key});
    return status == SYNCPT_OK ? save(directory, AUTHORITY_FILE,
                                      (struct identity){.certificate = authority->certificate})
                               : status;
}

/* ---- The command ---- */

static bool split_names(const char *argument, struct certified_lus *lus)
{
    *lus = (struct certified_lus){0};
    for (const char *rest = argument; lus->count < MOST_CERTIFIED_LUS; rest++) {
        size_t length = strcspn(rest, ",");
        char *name = lus->names[lus->count++];
        if (length >= PARTNER_LU_SIZE)
            return false;
        fold_to_capitals(memcpy(name, rest, length));
        if (!is_qualified_lu_name(name))
            return false;
        rest += length;
        if (*rest == '\0')
            return true;
    }
    return false;
}

static int issue(const char *directory, char **nodes, int days)
{
    struct identity authority = {0};
    int status = directory_create(directory);
    if (status == SYNCPT_OK)
        status = get_authority(directory, &authority);
    for (; status == SYNCPT_OK && *nodes != NULL; nodes++) {
        struct certified_lus lus;
        split_names(*nodes, &lus);
        char name[PARTNER_LU_SIZE + sizeof ".pem"];
        stpcpy(stpcpy(name, lus.names[0]), ".pem");
        struct identity node = {0};
        status = make_node(&node, &authority, &lus, days);
        if (status == SYNCPT_OK)
            status = save(directory, name, node);
        identity_free(&node);
    }
    identity_free(&authority);
    return status;
}

static const struct command cert_command;

static int run(int argc, char **argv)
{
    const char *lifetime = NULL;
    int first = command_parse(&cert_command, argc, argv,
                              &(struct command_option){"days", &lifetime, NULL}, 1, false);
    if (argc - first < 2)
        return usage_error(&cert_command, "give a directory, and at least one NETID.LU");
    char *end = NULL;
    long days = lifetime != NULL ? strtol(lifetime, &end, 10) : DEFAULT_DAYS;
    if (lifetime != NULL && (*end != '\0' || days < 1 || days > AUTHORITY_DAYS))
        return usage_error(&cert_command, "--days takes a number from 1 to %d", AUTHORITY_DAYS);
    for (int i = first + 1; i < argc; i++)
        if (!split_names(argv[i], &(struct certified_lus){0}))
            return usage_error(&cert_command,
                               "%s is not NETID.LU, or up to %d of those parted by commas", argv[i],
                               MOST_CERTIFIED_LUS);
    return exit_status_for(issue(argv[first], argv + first + 1, (int)days));
}

static const struct command cert_command = {
    "cert",
    "DIR NETID.LU[,NETID.LU...]... [--days N]",
    "Make certificates for links between nodes",
    "Writes DIR/authority.pem and its key, authority.key, unless they are there. Then, for\n"
    "each argument, writes DIR/NETID.LU.pem with a new certificate and its key. A node with\n"
    "several LUs needs them all in one argument, and its file is named after the first.\n"
    "\n"
    "Give each node authority.pem and its own file. Keep authority.key to yourself.\n"
    "\n"
    "  --days N  how long the nodes' certificates last; 1825 by default\n",
    run,
};
ADD_COMMAND(cert_command)
