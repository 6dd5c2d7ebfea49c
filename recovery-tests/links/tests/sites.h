/* Several real nodes, linked over loopback. Site 'A' has the LU NET.A and is the case's own node;
 * site 'B' has NET.B, the directory node-B and the log B.log; and so on.
 */
#pragma once

#include "framework/server/tests/relay.h"

/* Each case has an address of its own, so that none meets another's port. */
const char *site_address(char site);

/* Makes certificates in "certs" for A to D, unless they are there. */
void sites_certify(void);

/* LUADD and LISTEN statements, with more keywords for the latter. */
const char *site_statements(char site, const char *listen_keywords);

/* A PARTNER statement for each letter. */
const char *partners(const char *sites);

/* Either may be NULL. A configuration stays for later starts. Returns once it answers. */
pid_t site_start_with(char site, const char *configuration, const char *environment);
pid_t site_start(char site);
void site_kill(char site); /* or waits for it, if it has died */
void site_stop(char site);
void site_reload(char site, const char *configuration);
pid_t site_pid(char site);

/* Starts each, with all the others as partners, and waits for the links. */
void sites_start(const char *sites);

/* Waits until no running site has an unfinished unit, and stops them. */
void sites_finish(void);

const char *site_directory(char site);
const char *site_log(char site);

/* "SYNCPT_DIR=...", to put before a command. */
const char *at(char site);

json_t *show_at(char site, const char *topic);
size_t count_at(char site, const char *topic);
long forced_at(char site);
bool is_linked(char from, char to);

/* The first unit's cell as text, a list as JSON; or "" if there is no unit. */
const char *unit_at(char site, const char *column);

/* Asserts that the operator's verdict on the first unit is taken. */
void resolve_at(char site, const char *verdict);

/* A relay whose TP name is the site's letter. */
pid_t serve_at(char site, const char *environment);

/* From this process, which is at site A. */
syncpt_conversation open_at(char site);
const char *stored_at(char site, const char *key);
