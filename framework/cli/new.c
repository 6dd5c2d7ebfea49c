/* `syncpt new`: puts a project together from the parts in template/. */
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
    const char *part, *name, *text;
} files[] = {
#include "template_files.h"
};

struct project {
    const char *directory;
    char name[64];
    const char *model, *api, *data;
    char model_constant[32];
};

/* A part is "common", an API, a place for the data, or an API and a model: "callable-directed". */
static bool has_part(const struct project *project, const char *part, size_t length)
{
    char api_and_model[64];
    snprintf(api_and_model, sizeof api_and_model, "%s-%s", project->api, project->model);
    const char *const parts[] = {"common", project->api, project->data, api_and_model};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (strlen(parts[i]) == length && memcmp(parts[i], part, length) == 0)
            return true;
    return false;
}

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

static void fill_in_line(const char *text, const char *end, const struct project *project, FILE *to)
{
    /* The last is no placeholder, so that the template's server compiles as it is. */
    const char *const words[][2] = {{"@NAME@", project->name},
                                    {"@MODEL@", project->model},
                                    {"SYNCPT_EMPOWERMENT", project->model_constant}};
    while (text < end) {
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

/* The lines between "@if PART" and "@end" are for projects that have that part. */
static void fill_in(const char *text, const struct project *project, FILE *to)
{
    bool is_wanted = true;
    for (const char *line = text, *next; *line != '\0'; line = next) {
        const char *end = strchrnul(line, '\n');
        next = end + (*end == '\n');
        if (strncmp(line, "@if ", 4) == 0)
            is_wanted = has_part(project, line + 4, (size_t)(end - line) - 4);
        else if (strncmp(line, "@end", 4) == 0)
            is_wanted = true;
        else if (is_wanted)
            fill_in_line(line, next, project, to);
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

static int check_nothing_is_there(const char *directory, const struct template_file *chosen,
                                  size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char path[PATH_MAX];
        struct stat present;
        int status = path_join(path, directory, chosen[i].name);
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
    struct template_file chosen[COUNT_OF(files)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (has_part(project, files[i].part, strlen(files[i].part)))
            chosen[count++] = files[i];
    int status = check_nothing_is_there(project->directory, chosen, count);
    size_t written = 0;
    while (status == SYNCPT_OK && written < count &&
           (status = write_file(project, &chosen[written])) == SYNCPT_OK)
        written++;
    for (char path[PATH_MAX]; status != SYNCPT_OK && written > 0;)
        if (path_join(path, project->directory, chosen[--written].name) == SYNCPT_OK)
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
    if (is_installed) {
        fputs(" -DCMAKE_PREFIX_PATH=", stdout);
        shell_put_word(prefix, stdout);
    }
    puts("\n  cmake --build build\n  ctest --test-dir build --output-on-failure");
}

static const struct command new_command;

static int run(int argc, char **argv)
{
    struct project project = {.model = "empowerment", .api = "native", .data = "store"};
    const struct command_option options[] = {{"model", &project.model, NULL},
                                             {"api", &project.api, NULL},
                                             {"data", &project.data, NULL}};
    int first = command_parse(&new_command, argc, argv, options, COUNT_OF(options), false);
    if (argc - first != 1 || *argv[first] == '\0')
        return usage_error(&new_command, "name one directory");
    syncpt_model model;
    if (syncpt_model_named(project.model, &model) != SYNCPT_OK)
        return usage_error(&new_command, "%s", syncpt_error());
    if (strcmp(project.api, "native") != 0 && strcmp(project.api, "callable") != 0)
        return usage_error(&new_command, "--api takes native or callable");
    if (strcmp(project.data, "store") != 0 && strcmp(project.data, "postgresql") != 0)
        return usage_error(&new_command, "--data takes store or postgresql");
    project.directory = argv[first];
    if (write_project(&project) != SYNCPT_OK)
        return report_failure();
    print_next_steps(&project);
    return EXIT_SUCCESS;
}

static const struct command new_command = {
    "new",
    "DIR [--model empowerment|directed|unmanaged] [--api native|callable] "
    "[--data store|postgresql]",
    "Start a project from the template",
    "Writes a CMake project: a server, a client, a configuration, and tests that ctest runs,\n"
    "among them a crash sweep. If any of its files is already in DIR, nothing is written.\n"
    "\n"
    "  --model MODEL  how the server's tasks share the work; empowerment by default\n"
    "  --api API      native, the default, or the callable services ATB*, CTX* and SRR*\n"
    "  --data PLACE   where the server keeps its data: store, the default, or postgresql\n",
    run,
};
ADD_COMMAND(new_command)
