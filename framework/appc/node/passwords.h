/* Checking passwords away from the node's loop, and slowing those who guess.
 *
 * Each Unix user has one check running at a time, so none can crowd out another. After a wrong
 * password, that Unix user's next check for the same user ID has to wait, twice as long each time.
 */
#pragma once

#include "framework/appc/node/users.h"

enum password_verdict { PASSWORD_RIGHT, PASSWORD_WRONG, PASSWORD_NOT_CHECKED };

/* Fill in the first four members. It must stay where it is until `done` is called. */
struct password_check {
    uid_t caller;
    char user[CREDENTIAL_SIZE];
    char password[CREDENTIAL_SIZE];
    void (*done)(struct password_check *check, enum password_verdict verdict);

    int64_t give_up_at;
    TAILQ_ENTRY(password_check) link;
};

void passwords_start(const struct principals *ids);

/* After `ids` has changed. A verdict always goes by the hash that is in force when it is given. */
void passwords_reconfigure(void);

size_t passwords_waiting_for(uid_t caller);

/* Calls `done` once, perhaps before it returns, with the password wiped. */
void password_check(struct password_check *check);

/* Finishes the running checks, and gives up all others from now on. */
void passwords_stop(void);

/* Whether it is a crypt(3) hash of a kind that names its method, and that this system knows. */
bool is_password_hash(const char *hash);

/* Hashes by the system's preferred method, with a fresh salt. */
int password_hash(const char *password, char hash[PASSWORD_HASH_SIZE]);
