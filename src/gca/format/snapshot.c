#include "snapshot.h"

#include "archivist/core/json/fields.h"

enum {
    KIND,
    NUMBER,
    TIME,
    NEXT_BUCKET,
    FILES,
    BYTES,
    FILE_SHA256,
};

static const struct slice KEYS[] = {
    [KIND] = SLICE_INIT("kind"),
    [NUMBER] = SLICE_INIT("snapshot"),
    [TIME] = SLICE_INIT("time"),
    [NEXT_BUCKET] = SLICE_INIT("next_bucket"),
    [FILES] = SLICE_INIT("files"),
    [BYTES] = SLICE_INIT("bytes"),
    [FILE_SHA256] = SLICE_INIT("file_sha256"),
};

static bool read_fields(const struct json_fields *f, struct gca_snapshot *snapshot,
                        struct error *err)
{
    struct digest digest = { 0 };

    if (!json_fields_digest(f, FILE_SHA256, HASH_SHA256, &digest, err))
        return false;
    if (digest.len > 0)
        snapshot->sha256 = sha256_pack(&digest);
    return json_fields_require(f, 1U << NUMBER | 1U << TIME, err) &&
           json_fields_u64(f, NUMBER, &snapshot->number, err) &&
           json_fields_instant(f, TIME, &snapshot->time, err) &&
           json_fields_u64(f, NEXT_BUCKET, &snapshot->next_bucket, err) &&
           json_fields_u64(f, FILES, &snapshot->files, err) &&
           json_fields_u64(f, BYTES, &snapshot->bytes, err);
}

bool gca_history_take_line(struct gca_history *history, struct slice line, struct error *err)
{
    size_t count = history->earlier.len;
    uint64_t last = count > 0 ? history->earlier.items[count - 1].number : 0;
    struct gca_snapshot snapshot = { 0 };
    struct json_fields f;

    if (!json_fields_parse(&f, line, KEYS, COUNT_OF(KEYS), err) ||
        !slice_equal(json_spelling(f.values[KIND]), SLICE(GCA_KIND_SNAPSHOT)))
        return true;
    if (!read_fields(&f, &snapshot, err))
        return false;
    if (snapshot.number <= last || snapshot.number > UINT32_MAX || history->own.number > 0)
        return error_set(err, &FAULT_CORRUPT, "the snapshots are out of order");

    struct gca_snapshot *slot =
        snapshot.sha256.known ? array_push(&history->earlier, err) : &history->own;
    if (slot)
        *slot = snapshot;
    return slot != NULL;
}

void gca_snapshot_put(struct json_writer *w, const struct gca_snapshot *snapshot)
{
    struct digest digest = sha256_unpack(&snapshot->sha256);

    json_put_u64(w, KEYS[NUMBER].data, snapshot->number);
    json_put_str(w, KEYS[TIME].data, instant_format(snapshot->time, 0).text);
    if (!snapshot->sha256.known) {
        json_put_u64(w, KEYS[NEXT_BUCKET].data, snapshot->next_bucket);
        return;
    }
    json_put_u64(w, KEYS[FILES].data, snapshot->files);
    json_put_u64(w, KEYS[BYTES].data, snapshot->bytes);
    json_put_digest(w, KEYS[FILE_SHA256].data, &digest);
}
