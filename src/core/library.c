#include "archivist/core/library.h"

#include <dlfcn.h>
#include <string.h>

static bool unusable(struct error *err)
{
    return error_set(err, &FAULT_IO, "this command needs a library that cannot be loaded: %s",
                     dlerror());
}

bool library_load(const char *path, const struct library_symbol *symbols, size_t count, void *table,
                  struct error *err)
{
    void *library = dlopen(path, RTLD_NOW);

    if (!library && !(library = dlopen(basename(path), RTLD_NOW)))
        return unusable(err);
    for (size_t i = 0; i < count; i++) {
        void *function = dlsym(library, symbols[i].name);

        if (!function)
            return unusable(err);
        memcpy((char *)table + symbols[i].offset, &function, sizeof function);
    }
    return true;
}
