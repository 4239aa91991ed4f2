/* A merge puts entries in the middle of a log's order. So its extent is no count but its heads, and
 * it has grown from every state whose heads it has. */
#include "archivist/basal/fingerprint.h"

static void begin(const struct basal_log *log, struct fingerprint *f)
{
    fingerprint_begin(f, "basal");
    fingerprint_begin_series(f, "blocks", FINGERPRINT_UNCOUNTED);
    fingerprint_add(f, "manifest", slice_str(cid_text(cid_bytes(&log->manifest.cid)).text));
}

static bool describe_present(const struct basal_log *log, struct fingerprint *f, struct error *err)
{
    struct json_writer *extent = &f->extent_members;

    begin(log, f);
    json_put_u64(extent, "entries", log->order.len);
    json_put_str(extent, "manifest", cid_text(cid_bytes(&log->manifest.cid)).text);
    json_open(extent, "heads", '[');
    for (size_t i = 0; i < log->heads.len; i++) {
        struct cid_text head = cid_text(basal_log_cid(log, log->heads.items[i]));

        fingerprint_add(f, "head", slice_str(head.text));
        json_put_str(extent, NULL, head.text);
    }
    json_close(extent, ']');
    fingerprint_end_series(f);
    return fingerprint_end(f, err);
}

static bool describe_earlier(const struct basal_log *log, struct fingerprint *f, struct error *err)
{
    struct json_iter heads = json_iterate(json_get(f->earlier_extent, "heads"));
    struct fingerprint earlier = { 0 };
    struct cid cid;

    begin(log, &earlier);
    for (struct json head; json_next(&heads, NULL, &head);) {
        if (!cid_parse(json_spelling(head), &cid) || !basal_log_has_entry(log, cid_bytes(&cid)))
            f->is_shorter = true;
        fingerprint_add(&earlier, "head", json_spelling(head));
    }
    fingerprint_end_series(&earlier);

    bool ok = fingerprint_end(&earlier, err);
    f->earlier_value = earlier.value;
    fingerprint_free(&earlier);
    return ok;
}

bool basal_fingerprint(const struct basal_log *log, struct fingerprint *f, struct error *err)
{
    struct slice earlier_manifest = json_spelling(json_get(f->earlier_extent, "manifest"));

    if (!describe_present(log, f, err))
        return false;
    if (!slice_equal(earlier_manifest, slice_str(cid_text(cid_bytes(&log->manifest.cid)).text)))
        return true;
    return describe_earlier(log, f, err);
}
