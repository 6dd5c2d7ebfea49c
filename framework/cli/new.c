#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/server.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/list.h"
#include "framework/cli/command.h"
#include "framework/cli/shell.h"

static const struct template_file {
    const char *name, *text;
} files[] = {
#include "template_files.h"
};

struct project {
    const char *directory;
    char name[64];
    const char *model;
    char model_constant[32];
};

/* The directory's name, in the characters that CMake takes without quotes. */
static void choose_names(struct project *project)
{
    char path[PATH_MAX] = "";
    const char *base = realpath(project->directory, path) != NULL ? basename(path) : "";
    message_copy(project->name, sizeof project->name, isalnum((unsigned char)*base) ? base : "app");
    for (char *c = project->name; *c != '\0'; c++)
        if (!isalnum((unsigned char)*c) && *c != '-')
            *c = '_';
    snprintf(project->model_constant, sizeof project->model_constant, "SYNCPT_%s", project->model);
    for (char *c = project->model_constant; *c != '\0'; c++)
        *c = (char)toupper((unsigned char)*c);
}

static void fill_in(const char *text, const struct project *project, FILE *to)
{
    /* The last is no placeholder, so that the template's server compiles as it is. */
    const char *const words[][2] = {{"@NAME@", project->name},
                                    {"@MODEL@", project->model},
                                    {"SYNCPT_EMPOWERMENT", project->model_constant}};
    while (*text != '\0') {
        size_t i = 0;
        while (i < COUNT_OF(words) && strncmp(text, words[i][0], strlen(words[i][0])) != 0)
            i++;
        if (i < COUNT_OF(words)) {
            fputs(words[i][1], to);
            text += strlen(words[i][0]);
        } else {
            fputc(*text++, to);
        }
    }
}

/* Unlike the node's, these directories are as open as the umask says. */
static int make_parents(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')) != NULL; *slash = '/') {
        *slash = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST)
            return fail_errno("cannot create the directory %s", path);
    }
    return SYNCPT_OK;
}

static int write_file(struct project *project, const struct template_file *file)
{
    char path[PATH_MAX];
    int status = path_join(path, project->directory, file->name);
    if (status != SYNCPT_OK || (status = make_parents(path)) != SYNCPT_OK)
        return status;
    choose_names(project);
    bool is_script = strncmp(file->text, "#!", 2) == 0;
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, is_script ? 0777 : 0666);
    if (descriptor < 0)
        return fail_errno("cannot create %s", path);
    FILE *to = fdopen(descriptor, "w");
    if (to != NULL)
        fill_in(file->text, project, to);
    if (to == NULL || (ferror(to) | fclose(to)) != 0) {
        status = fail_errno("cannot write %s", path);
        unlink(path);
    }
    return status;
}

static int check_nothing_is_there(const char *directory)
{
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        char path[PATH_MAX];
        struct stat present;
        int status = path_join(path, directory, files[i].name);
        if (status != SYNCPT_OK)
            return status;
        if (lstat(path, &present) == 0)
            return fail(SYNCPT_IN_USE, "%s already exists, so nothing was written", path);
        if (errno != ENOENT)
            return fail_errno("cannot create %s", path);
    }
    return SYNCPT_OK;
}

/* Writes all of the files or none. */
static int write_project(struct project *project)
{
    int status = check_nothing_is_there(project->directory);
    size_t written = 0;
    while (status == SYNCPT_OK && written < COUNT_OF(files) &&
           (status = write_file(project, &files[written])) == SYNCPT_OK)
        written++;
    for (char path[PATH_MAX]; status != SYNCPT_OK && written > 0;)
        if (path_join(path, project->directory, files[--written].name) == SYNCPT_OK)
            unlink(path);
    return status;
}

static void print_next_steps(const struct project *project)
{
    printf("Wrote a server with the %s model, its client and their tests. Next:\n\n  cd ",
           project->model);
    shell_put_word(project->directory, stdout);
    fputs("\n  cmake -S . -B build", stdout);
    char path[PATH_MAX];
    char header[PATH_MAX];
    const char *prefix = realpath("/proc/self/exe", path) != NULL ? dirname(dirname(path)) : "";
    bool is_installed = path_join(header, prefix, "include/syncpt/syncpt.h") == SYNCPT_OK &&
                        access(header, F_OK) == 0;
    fputs(" -DCMAKE_PREFIX_PATH=", stdout);
    shell_put_word(is_installed ? prefix : "WHERE_SYNCPT_IS_INSTALLED", stdout);
    puts("\n  cmake --build build\n  ctest --test-dir build --output-on-failure");
}

static const struct command new_command;

static int run(int argc, char **argv)
{
    struct project project = {.model = "empowerment"};
    int first = command_parse(&new_command, argc, argv,
                              &(struct command_option){"model", &project.model, NULL}, 1, false);
    if (argc - first != 1 || *argv[first] == '\0')
        return usage_error(&new_command, "name one directory");
    syncpt_model model;
    if (syncpt_model_named(project.model, &model) != SYNCPT_OK)
        return usage_error(&new_command, "%s", syncpt_error());
    project.directory = argv[first];
    if (write_project(&project) != SYNCPT_OK)
        return report_failure();
    print_next_steps(&project);
    return EXIT_SUCCESS;
}

static const struct command new_command = {
    "new",
    "DIR [--model empowerment|directed|unmanaged]",
    "Start a project from the template",
    "Writes a CMake project: a server with a protected store, a client, a configuration, and\n"
    "tests that ctest runs, among them a crash sweep. The default model is empowerment.\n"
    "If any of its files is already in DIR, nothing is written.\n",
    run,
};
ADD_COMMAND(new_command)
