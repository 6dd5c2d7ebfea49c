/* One served TP: its registration and its workers. */
#pragma once

#include <atbctc.h>
#include <pthread.h>
#include <stdbool.h>
#include <syncpt/syncpt.h>

#include "base/list.h"

struct queue_token {
    unsigned char bytes[8];
};

/* A conversation, and under the directed model the context that it is in. */
struct job {
    syncpt_conversation conversation;
    syncpt_id context;
};

struct worker {
    struct pool *pool;
    pthread_t thread;
    pthread_cond_t assigned;
    bool has_job, has_finished;
    struct job job;
    int64_t resting_since;  /* while its conversation is between units; otherwise NEVER */
    uint64_t registered_in; /* unmanaged: the generation in which it last registered */
    LIST_ENTRY(worker) link;
};

/* The results of a Receive_Allocate, which an asynchronous one stores later. */
struct receipt {
    struct job job;
    syncpt_int ecb, reason, unused_numbers[2];
    char unused_names[4][17];
};

struct pool {
    syncpt_server server; /* with its defaults filled in */
    syncpt_int *wake;     /* the main task's ECB */

    pthread_mutex_t mutex; /* guards what follows, down to the main task's own */
    pthread_cond_t changed;
    LIST_HEAD(, worker) workers;
    unsigned worker_count, idle_count;
    bool is_registered, is_closed, is_stopping;
    bool has_surplus;    /* the queue has emptied since it last filled */
    uint64_t generation; /* counts lost registrations, from 1 */
    struct queue_token token;
    int failure; /* why an unmanaged worker could not register */
    char failure_text[512];

    /* The main task's own */
    bool is_watched, was_ever_watched;
    int64_t rearm_at; /* when to ask again to hear of a waiting request, or NEVER */
    syncpt_manager *manager;
    struct receipt receipt;
    bool is_receiving;
};

void pool_init(struct pool *pool, const syncpt_server *server, syncpt_int *wake);

/* Starts workers, up to the most allowed, until `wanted` are idle. */
int pool_grow(struct pool *pool, unsigned wanted);

/* Gives a job to an idle worker. False if there is none. */
bool pool_assign(struct pool *pool, const struct job *job);

/* Joins the workers that have left, and says how many remain. */
unsigned pool_reap(struct pool *pool);

/* Registers unless the queue is closed. "Already registered" counts as success. */
int pool_register(struct pool *pool);
void pool_note_node_lost(struct pool *pool);

/* Unregisters, and then lets idle workers leave. */
void pool_close_queue(struct pool *pool);
void pool_stop(struct pool *pool);

/* Ends the conversations that have been between units since `resting_by`. NEVER ends them all. */
void pool_cut_conversations(struct pool *pool, int64_t resting_by);

/* For a worker: notes whether its conversation is between units. True if the pool is stopping. */
bool worker_set_resting(struct worker *worker, bool resting);
