/* Verifies bundles that someone downloaded by hand, and perhaps renamed. */
#include <inttypes.h>

#include "../format/chain.h"
#include "../repo/inventory.h"
#include "../repo/parallel_scan.h"
#include "expected.h"
#include "fingerprint.h"

enum index_state {
    INDEX_ABSENT,
    INDEX_GOOD,
    INDEX_BAD, /* and reported */
};

struct verifier {
    const struct plc_verify_options *options;
    struct reporter *reporter;
    struct plc_verified_file *files;
    struct plc_verify_result *result;
    struct dir here;
    struct hasher hasher;

    struct plc_index index; /* the last one wanted; neighbouring files share it */
    enum index_state index_state;
    bool has_looked;
};

static void find_index(struct verifier *v, const char *path)
{
    const struct plc_verify_options *options = v->options;
    struct dir home = { .path = options->dir ? dir_path(&DIR_CURRENT, options->dir)
                                             : path_parent(path) };
    struct path beside = dir_path(&home, PLC_INDEX_NAME);
    struct error why;

    if (v->has_looked && (options->index || strcmp(beside.text, v->index.path.text) == 0))
        return;
    v->has_looked = true;
    plc_index_free(&v->index);

    bool loaded = options->index ? plc_load_expected_index(&v->index, options, v->reporter, &why)
                                 : plc_index_load(&v->index, &v->here, beside.text, &why);
    if (loaded && plc_index_check(&v->index, v->reporter, &why)) {
        v->index_state = INDEX_GOOD;
    } else if (why.fault == &FAULT_MISSING && !options->index && !options->dir) {
        v->index_state = INDEX_ABSENT;
    } else {
        v->index_state = INDEX_BAD;
        report_error(v->reporter, NULL, &why);
    }
}

static uint64_t number_by_hash(const struct plc_index *index, const struct plc_facts *found)
{
    for (size_t i = 0; i < index->entries.len; i++) {
        const struct plc_facts *facts = &index->entries.items[i].facts;

        if (digest_equal(&facts->file_hash, &found->file_hash) ||
            digest_equal(&facts->content_hash, &found->content_hash))
            return i + 1;
    }
    return 0;
}

static bool check_by_index(struct verifier *v, const struct plc_scan *scan,
                           struct plc_verified_file *file, struct error *err)
{
    const struct plc_index *index = &v->index;
    uint64_t matching = number_by_hash(index, &scan->facts);

    if (file->number == 0)
        file->number = matching;
    if (matching != 0 && matching != file->number)
        return error_set(err, &FAULT_PLC_CONTENT_HASH, "this is bundle %" PRIu64 ", not %" PRIu64,
                         matching, file->number);
    if (file->number == 0 || file->number > index->entries.len) {
        if (!plc_scan_check(scan, NULL, err))
            return false;
        error_set(err, file->number ? &FAULT_MISSING : &FAULT_PLC_CONTENT_HASH,
                  "none of the %zu bundles in %s is this one", index->entries.len,
                  index->path.text);
        return error_hint(err, "get a current index from where the file came from.");
    }

    const struct plc_entry *entry = &index->entries.items[file->number - 1];
    file->vouched = true;
    file->hash = entry->hash;
    return plc_scan_check(scan, &entry->facts, err) &&
           plc_scan_check_link(scan, entry->number, &entry->parent, err) &&
           plc_check_expected_heads(index, entry->number, v->options, err);
}

static bool check_alone(struct verifier *v, const struct plc_scan *scan,
                        struct plc_verified_file *file, struct error *err)
{
    const struct digest *parent = &scan->claims.parent;

    if (!plc_scan_check(scan, NULL, err) || !plc_scan_check_link(scan, file->number, parent, err))
        return false;
    if (scan->quick)
        return error_set(err, &FAULT_NOTHING_CHECKED, "--quick needs an index to compare with");
    if ((parent->len > 0 || file->number == 1) &&
        !plc_chain_hash(&v->hasher, parent, &scan->facts.content_hash, &file->hash, err))
        return false;
    for (size_t i = 0; i < v->options->expected_heads.len; i++) {
        file->vouched = true;
        if (!digest_expect(&v->options->expected_heads.items[i], &file->hash, &FAULT_PLC_HEAD,
                           "the file has another chain hash", err))
            return false;
    }
    return true;
}

static bool take_file(void *context, uint64_t position, const char *path, struct plc_scan *scan,
                      struct error *err)
{
    struct verifier *v = context;
    struct plc_verified_file *file = &v->files[position - 1];
    struct error why;

    (void)err;
    *file = (struct plc_verified_file){ .number = plc_number_in_name(path), .facts = scan->facts };
    if (file->number == 0)
        file->number = scan->claims.number;
    find_index(v, path);
    file->intact =
        (v->index_state == INDEX_GOOD ? check_by_index : check_alone)(v, scan, file, &why);

    if (!file->intact)
        report_error(v->reporter, path, &why);
    else if (!file->vouched && v->index_state == INDEX_ABSENT)
        report_warning(v->reporter, &FAULT_PLC_UNVOUCHED, path,
                       "no index was found, so nothing vouches for these hashes: the file only "
                       "agrees with itself. Name an index with --index");
    v->result->bundles++;
    v->result->damaged += !file->intact;
    v->result->operations += scan->facts.op_count;
    v->result->bytes += scan->facts.file_size;
    return true;
}

bool plc_verify_files(const struct plc_verify_options *options, const char *const *paths,
                      size_t count, struct reporter *reporter, struct plc_verified_file *files,
                      struct plc_verify_result *result, struct error *err)
{
    struct verifier v = {
        .options = options,
        .reporter = reporter,
        .files = files,
        .result = result,
        .here = dir_current(options->medium),
    };
    const struct plc_parallel_scan scans = {
        .dir = &v.here,
        .range = { 1, count },
        .names = paths,
        .quick = options->quick,
        .jobs = options->jobs,
        .reporter = reporter,
        .take = take_file,
        .context = &v,
    };

    *result = (struct plc_verify_result){ 0 };
    bool ok = plc_parallel_scan(&scans, err);
    if (ok && options->fingerprint)
        ok = plc_fingerprint(&(struct plc_entry){ .facts = files->facts }, 1, options->fingerprint,
                             err);
    result->head = plc_index_head(&v.index);
    plc_index_free(&v.index);
    hasher_free(&v.hasher);
    return ok;
}
