#include "rrs/tests/probe.h"

static void note(const struct probe *probe, char letter, const syncpt_interest *with_data)
{
    FILE *file = fopen(text("%s.exits", probe->name), "ae");
    assert_non_null(file);
    syncpt_bytes data = syncpt_interest_data(with_data);
    if (data.size > 0 && data.size < 100)
        fprintf(file, "%c[%.*s]", letter, (int)data.size, (const char *)data.data);
    else
        fputc(letter, file);
    fclose(file);
}

static syncpt_vote prepare(syncpt_interest *interest, void *data)
{
    const struct probe *probe = data;
    note(probe, 'P', NULL);
    if (probe->during_prepare != NULL)
        probe->during_prepare(interest);
    syncpt_fail("as it was told");
    return probe->vote;
}

static syncpt_exit_result commit(syncpt_interest *interest, void *data)
{
    const struct probe *probe = data;
    note(probe, 'C', interest);
    return probe->commit_result;
}

static syncpt_exit_result backout(syncpt_interest *interest, void *data)
{
    (void)interest;
    const struct probe *probe = data;
    note(probe, 'B', NULL);
    return probe->backout_result;
}

static int commit_alone(syncpt_interest *interest, void *data)
{
    (void)interest;
    const struct probe *probe = data;
    note(probe, 'A', NULL);
    return probe->one_phase_outcome;
}

static int recover(syncpt_interest *interest, void *data)
{
    note(data, 'R', interest);
    return 0;
}

struct probe *probe_start_as(struct probe settings)
{
    static struct probe probes[64];
    static _Atomic size_t count;
    struct probe *probe = &probes[count++];
    *probe = settings;
    syncpt_exits exits = {
        .prepare = prepare, .commit = commit, .backout = backout, .recover = recover};
    exits.commit_alone = settings.has_one_phase ? commit_alone : NULL;
    assert_ok(syncpt_manager_register(probe->name, &probe->manager));
    assert_ok(syncpt_manager_start(probe->manager, &exits, probe));
    return probe;
}

struct probe *probe_start(const char *name)
{
    return probe_start_as((struct probe){.name = name, .vote = SYNCPT_VOTE_YES});
}

syncpt_interest *probe_join(struct probe *probe, const char *data)
{
    syncpt_interest *interest;
    assert_ok(syncpt_interest_express(probe->manager, &interest));
    assert_ok(syncpt_interest_set_data(interest, syncpt_text(data)));
    return interest;
}

const char *exits_of(const char *name)
{
    return read_file(text("%s.exits", name));
}
