/* ASCH's classes: each has a queue of jobs, and initiators, which are the programs that it runs. */
#pragma once

#include "framework/appc/scheduling/asch/launch.h"
#include "framework/appc/scheduling/node/schedulers.h"

struct initiator {
    struct job_class *class;
    struct job *job; /* for which it was started */
    struct launch launch;
    struct space *space;
    enum { INITIATOR_BUSY, INITIATOR_IDLE, INITIATOR_DISMISSED } state;
    struct requester waiting; /* the Get_Transaction of an idle one */
    struct alarm alarm;       /* ends that wait, or a dismissed program that lingers */
    TAILQ_ENTRY(initiator) link, idle_link;
};

struct job_class {
    struct tp_class settings; /* a copy; its entry is in `classes` */
    bool is_deleted;
    TAILQ_HEAD(, job) jobs;
    TAILQ_HEAD(, initiator) initiators, idle;
    uint32_t job_count, initiator_count, dismissed_count;
    uint64_t programs_started, jobs_given;
};

extern struct index classes; /* by name */

/* Both must last as long as the node. */
void classes_start(const struct network *configured, struct scheduler *scheduler);
void classes_reconfigure(void);

/* Turns away the queued jobs and tells multi-trans programs to end. */
void classes_wind_down(void);
void classes_stop(void);

/* Takes over the job. */
void class_add_job(struct job_class *class, struct job *job);

/* Turns away the jobs that wait at an LU, or given NULL, all of the class's. */
void class_purge(struct job_class *class, const char *lu_name, int32_t code, const char *text);

/* Answers Get_Transaction, now or later. */
void initiator_await_work(struct initiator *initiator, struct requester from);
void initiator_stop_waiting(struct initiator *initiator);

/* Its process has ended with this status. Frees it. */
void initiator_end(struct initiator *initiator, int status);
