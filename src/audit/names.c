#include "names.h"

#include <stdlib.h>

#include "archivist/audit/audit.h"
#include "archivist/audit/faults.h"
#include "turn.h"

/* Absolute, but a symlink at the end keeps its own name: it may be pointed elsewhere. */
static struct path place_of(const char *root)
{
    struct path tidy = path_of(slice_str(root));
    const char *base = path_base(tidy.text);

    if (!*base || strcmp(base, ".") == 0 || strcmp(base, "..") == 0)
        return path_absolute(root);
    return path_join(path_absolute(path_parent(tidy.text).text).text, base);
}

static bool is_attested(const struct attestations *set, const char *name)
{
    return attestations_find(set, name, "") != NULL;
}

/* The longest end of the path that is attested, so that 2023/photos and 2024/photos can both be.
 * A new name is never shorter than one that matches, so that is also the latest. */
static struct path default_name(const struct audit_attesting *attesting, const char *top,
                                const char *below)
{
    struct path path = attestation_spell(*below ? path_join(top, below).text : top);
    struct path own = attestation_spell(*below ? below : path_base(top));
    size_t shortest = attesting->is_renewal ? strlen(own.text) : 1;

    for (const char *end = strchr(path.text, '/'); end && strlen(++end) >= shortest;
         end = strchr(end, '/')) {
        if (is_attested(attesting->set, end))
            return path_of(slice_str(end));
    }
    return own;
}

static struct path name_of(const struct audit_attesting *attesting, const char *top,
                           const char *below)
{
    if (!attesting->name)
        return default_name(attesting, top, below);
    return attestation_spell(*below ? path_join(attesting->name, below).text : attesting->name);
}

static bool is_same_store(const struct audit_archive *a, const struct audit_archive *b)
{
    return *a->item && *b->item && a->name && b->name && strcmp(a->path, b->path) == 0;
}

/* The archives from `first` to `end` are the items of one store. */
static bool add_lost_items(struct audit *audit, size_t first, size_t end, struct error *err)
{
    const struct attestations *set = audit->options->attesting.set;
    const char *store = audit->archives.items[first].path;
    const char *name = audit->archives.items[first].name;
    bool *is_there = mem_alloc(set->all.len, sizeof *is_there, err);
    bool ok = is_there != NULL;
    struct error why;

    for (size_t i = first; ok && i < end; i++) {
        if (audit->archives.items[i].attestation)
            is_there[audit->archives.items[i].attestation - set->all.items] = true;
    }
    for (size_t i = 0; ok && i < set->all.len; i++) {
        const struct attestation *attested = &set->all.items[i];

        if (is_there[i] || !*attested->item || strcmp(attested->name, name) != 0 ||
            !shard_has(audit->options->shard, slice_str(attested->item)))
            continue;
        error_set(&why, &FAULT_ROLLED_BACK, "item %s is gone: it was attested on %.10s",
                  attested->item, instant_format(attested->time, 0).text);
        error_hint(
            &why,
            "restore it from another copy. If it was removed on purpose, attest the store again.");
        if (audit->options->attesting.is_renewal)
            report_finding(&audit->reporter, SEVERITY_WARNING, store, &why);
        else
            ok = audit_add_failure(audit, store, attested->item, &why, err);
    }
    free(is_there);
    return ok;
}

static bool name_archive(const struct audit_attesting *attesting, struct audit_archive *archive,
                         const char *top, size_t root_len, struct error *err)
{
    if (archive->failure || strcmp(archive->real_path, attesting->log) == 0)
        return true;

    const char *below = archive->path + root_len;
    archive->name = strdup(name_of(attesting, top, below + (*below == '/')).text);
    if (!archive->name)
        return error_no_memory(err);
    archive->attestation =
        attestations_find(attesting->set, archive->name, attestation_spell(archive->item).text);
    return true;
}

bool audit_name_archives(struct audit *audit, size_t first, const char *root, struct error *err)
{
    const struct audit_attesting *attesting = &audit->options->attesting;
    size_t end = audit->archives.len;

    if (!attesting->set)
        return true;

    struct path top = place_of(root);
    for (size_t i = first; i < end; i++) {
        if (!name_archive(attesting, &audit->archives.items[i], top.text, strlen(root), err))
            return false;
    }
    for (size_t next; first < end; first = next) {
        const struct audit_archive *archive = &audit->archives.items[first];

        for (next = first + 1; next < end && is_same_store(archive, &audit->archives.items[next]);)
            next++;
        if (is_same_store(archive, archive) && !add_lost_items(audit, first, next, err))
            return false;
    }
    return true;
}
