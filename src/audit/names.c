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

struct audit_naming audit_naming_start(struct audit *audit, const char *root)
{
    struct audit_naming naming = { audit, audit->archives.len, .root_len = strlen(root) };

    if (audit->options->attesting.set)
        naming.top = place_of(root);
    return naming;
}

void audit_naming_free(struct audit_naming *naming)
{
    for (size_t i = 0; i < naming->vacancies.len; i++)
        free(naming->vacancies.items[i].path);
    free(naming->vacancies.items);
}

static const char *below_root(const struct audit_naming *n, const char *path)
{
    const char *rest = path + n->root_len;

    return rest + (*rest == '/');
}

static struct path join(const char *top, const char *below)
{
    return *below ? path_join(top, below) : path_of(slice_str(top));
}

/* The longest end of the path that is attested, so that 2023/photos and 2024/photos can both be.
 * With `in_full` it has all that lies below the root. A new name has that too, so it is never
 * shorter than one that matches, and the longest is also the latest. */
static struct path name_of(const struct audit_naming *n, const char *path, bool in_full)
{
    const struct audit_attesting *attesting = &n->audit->options->attesting;
    const char *below = below_root(n, path);

    if (attesting->name)
        return attestation_spell(join(attesting->name, below).text);

    struct path whole = attestation_spell(join(n->top.text, below).text);
    struct path own = attestation_spell(*below ? below : path_base(n->top.text));
    size_t shortest = in_full ? strlen(own.text) : 1;

    for (const char *end = strchr(whole.text, '/'); end && strlen(++end) >= shortest;
         end = strchr(end, '/')) {
        if (attestations_find(attesting->set, end, ""))
            return path_of(slice_str(end));
    }
    return own;
}

const struct attestation *audit_naming_expected(const struct audit_naming *naming, const char *path)
{
    const struct attestations *set = naming->audit->options->attesting.set;

    return set ? attestations_find(set, name_of(naming, path, true).text, "") : NULL;
}

bool audit_naming_add_vacancy(struct audit_naming *naming, const char *path,
                              const struct attestation *attestation, struct error *err)
{
    struct audit_vacancy *vacancy = array_push(&naming->vacancies, err);

    if (!vacancy)
        return false;
    *vacancy = (struct audit_vacancy){ strdup(path), attestation };
    return vacancy->path || error_no_memory(err);
}

/* Whoever renews attestations has said that things are right as they are. */
static bool add_loss(struct audit *audit, const char *path, const char *item, struct error *why,
                     struct error *err)
{
    if (!audit->options->attesting.is_renewal)
        return audit_add_failure(audit, path, item, why, err);
    report_finding(&audit->reporter, SEVERITY_WARNING, path, why);
    return true;
}

static bool is_same_store(const struct audit_archive *a, const struct audit_archive *b)
{
    return *a->item && *b->item && a->name && b->name && strcmp(a->path, b->path) == 0;
}

static void explain_lost_item(const struct audit *audit, const struct attestation *attested,
                              struct error *why)
{
    if (audit->status == STATUS_FAILED) {
        error_set(why, &FAULT_IO, "item %s was not found, but not every folder could be read",
                  attested->item);
        return;
    }
    error_set(why, &FAULT_ROLLED_BACK, "item %s is gone: it was attested on %.10s", attested->item,
              instant_format(attested->time, 0).text);
    error_hint(
        why, "restore it from another copy. If it was removed on purpose, attest the store again.");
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
        explain_lost_item(audit, attested, &why);
        ok = add_loss(audit, store, attested->item, &why, err);
    }
    free(is_there);
    return ok;
}

static bool add_all_lost_items(const struct audit_naming *n, struct error *err)
{
    struct audit *audit = n->audit;
    size_t end = audit->archives.len;

    for (size_t first = n->first, next; first < end; first = next) {
        const struct audit_archive *archive = &audit->archives.items[first];

        for (next = first + 1; next < end && is_same_store(archive, &audit->archives.items[next]);)
            next++;
        if (is_same_store(archive, archive) && !add_lost_items(audit, first, next, err))
            return false;
    }
    return true;
}

/* The log needs no attestation. A symlink to it in the place of an archive is not excused. */
static bool is_the_log(const struct audit_naming *n, const struct audit_archive *archive)
{
    const char *log = n->audit->options->attesting.log;

    if (strcmp(archive->real_path, log) != 0)
        return false;
    if (n->audit->options->attesting.is_renewal || strcmp(place_of(archive->path).text, log) == 0)
        return true;
    return !audit_naming_expected(n, archive->path);
}

static bool give_name(const struct audit_naming *n, struct audit_archive *archive, const char *name,
                      struct error *err)
{
    const struct attestations *set = n->audit->options->attesting.set;

    free(archive->name);
    archive->name = strdup(name);
    archive->attestation = attestations_find(set, name, attestation_spell(archive->item).text);
    return archive->name || error_no_memory(err);
}

static bool note_names(const struct audit_naming *n, struct map *taken, struct error *err)
{
    for (size_t i = n->first; i < n->audit->archives.len; i++) {
        const char *name = n->audit->archives.items[i].name;

        if (name && !map_insert(taken, slice_str(name), NULL, err))
            return false;
    }
    return true;
}

static bool name_in_full(const struct audit_naming *n, struct error *err)
{
    for (size_t i = n->first; i < n->audit->archives.len; i++) {
        struct audit_archive *archive = &n->audit->archives.items[i];

        if (!archive->failure && !is_the_log(n, archive) &&
            !give_name(n, archive, name_of(n, archive->path, true).text, err))
            return false;
    }
    return true;
}

/* An archive that was attested by itself has a short name. A new 2024/photos, though, is not the
 * photos that lies beside 2024. */
static bool shorten_names(const struct audit_naming *n, const struct map *taken, struct error *err)
{
    for (size_t i = n->first; i < n->audit->archives.len; i++) {
        struct audit_archive *archive = &n->audit->archives.items[i];

        if (!archive->name || archive->attestation)
            continue;

        struct path name = name_of(n, archive->path, false);
        if (!map_find(taken, slice_str(name.text)) && !give_name(n, archive, name.text, err))
            return false;
    }
    return true;
}

/* A symlink may lead to an archive that has been found already, under a name that promises another.
 */
static void check_repeats(const struct audit_naming *n)
{
    for (size_t i = n->first; i < n->audit->archives.len; i++) {
        struct audit_archive *archive = &n->audit->archives.items[i];

        if (archive->is_repeat && archive->attestation)
            archive->is_repeat =
                archive->attestation == audit_original(n->audit, archive)->attestation;
    }
}

static bool add_vacancies(const struct audit_naming *n, const struct map *taken, struct error *err)
{
    struct error why;

    for (size_t i = 0; i < n->vacancies.len; i++) {
        const struct audit_vacancy *vacancy = &n->vacancies.items[i];
        const struct attestation *attested = vacancy->attestation;

        if (map_find(taken, slice_str(attested->name)))
            continue;
        error_set(&why, &FAULT_VANISHED, "no longer an archive: it was attested as %s on %.10s",
                  attested->name, instant_format(attested->time, 0).text);
        error_hint(&why, "mount or restore it. If it was given up on purpose, run 'archivist basal "
                         "sign LOG --del " ATTESTATION_KEY_PREFIX "NAME'.");
        if (!add_loss(n->audit, vacancy->path, NULL, &why, err))
            return false;
    }
    return true;
}

bool audit_naming_finish(struct audit_naming *naming, struct error *err)
{
    const struct audit_attesting *attesting = &naming->audit->options->attesting;
    struct map taken = { 0 };

    if (!attesting->set)
        return true;

    bool ok = name_in_full(naming, err) && note_names(naming, &taken, err);
    if (ok && !attesting->is_renewal)
        ok = shorten_names(naming, &taken, err) && note_names(naming, &taken, err);
    if (ok)
        check_repeats(naming);
    ok = ok && add_all_lost_items(naming, err) && add_vacancies(naming, &taken, err);
    map_free(&taken);
    return ok;
}
