/* Simulated descriptors, and waiting for them. */
#pragma once

#include <poll.h>

#include "recovery-tests/simulator/machine/fibers.h"

/* Each kind of file has one of these as its first member. */
struct file {
    short (*events)(const struct file *file); /* as poll() would report them; may be NULL */
    void (*close)(struct file *file);         /* may be NULL */
    int64_t readable_at;                      /* for a timer; else NEVER */
    unsigned references;
    struct guest *holder;
    struct pollfd *awaited_in; /* stands for the fiber that last waited for it */
};

/* A zeroed file of `size` bytes, with one reference. */
void *file_new(size_t size, short (*events)(const struct file *file));
void file_release(struct file *file);

/* Hands a reference to the running guest, and gives the descriptor. */
int file_install(struct file *file);

/* Fails the run if the running guest has no such descriptor. */
void *file_of(int descriptor);

/* Its events may have changed. */
void file_stir(const struct file *file);

void file_uninstall(int descriptor);
void files_close_all(struct guest *guest);

/* Like poll(), but it may return 0 before the deadline. `waits` must not be a static variable. */
int files_wait(struct pollfd *waits, size_t count, int64_t deadline);
