/* Runs the main() of the shared object that is named like this program, and so loads libsyncpt only
 * through dlopen(), as a COBOL or Python runtime would. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    char path[4096];
    snprintf(path, sizeof path, "%s.so", argv[0]);
    void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void *entry = module != NULL ? dlsym(module, "main") : NULL;
    if (entry == NULL) {
        fprintf(stderr, "%s\n", dlerror());
        return 2;
    }
    return ((int (*)(int, char **))entry)(argc, argv);
}
