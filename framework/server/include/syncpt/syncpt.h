/* The native API. The database modules, the scripted manager and ECBs have headers of their own. */
#ifndef SYNCPT_SYNCPT_H
#define SYNCPT_SYNCPT_H

#include <syncpt/context.h>
#include <syncpt/conversation.h>
#include <syncpt/resource.h>
#include <syncpt/server.h>
#include <syncpt/store.h>
#include <syncpt/unit.h>

#endif
