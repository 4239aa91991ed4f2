#include "reencode.h"

#include "../blob/container.h"
#include "archivist/audit/repair/originals.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/work/interrupt.h"

enum {
    ZSTD_LEVELS = 22,
    ZLIB_LEVELS = 9,
    THREADS_MAX = 4, /* any number but 0 gives the same bytes */
};

struct attempt {
    const struct gca_content *content;
    struct gca_extent extent; /* which is sought; without a hash, any will do */
    struct source source;
    bool matches;
};

/* The dictionary comes first, so that the plan holds nothing else. */
bool gca_reencoder_note_resource(struct gca_reencoder *r, const struct gca_piece *piece,
                                 const struct repair_plan *plan, struct error *err)
{
    struct buf_writer out = buf_writer(&r->dictionary.bytes);

    if (plan->size != piece->extent.length || plan->size > GCA_TABLE_MAX || !piece->name ||
        strcmp(piece->name, GCA_ZSTD_DICTIONARY) != 0)
        return true;
    return repair_plan_write(plan, r->repair->options->medium, &out.writer, err);
}

static bool open_scratch(struct gca_reencoder *r, struct error *err)
{
    const struct repair *repair = r->repair;

    if (r->scratch.file.is_open)
        return true;
    batch_writer_start(&r->scratch.blobs, &r->scratch.file.writer);
    return staged_scratch(&r->scratch.file, repair->options->dry_run ? NULL : repair->dir.path.text,
                          err);
}

static bool choose(struct gca_reencoder *r, struct gca_setting setting, bool is_large,
                   struct error *err)
{
    bool is_same = setting.codec == r->setting.codec && setting.level == r->setting.level;
    bool with_dictionary = setting.codec == CODEC_ZSTD && r->dictionary.bytes.len > 0;

    r->setting = setting;
    compressor_free(&r->encoder.compressor);
    r->encoder.compressor = (struct compressor){
        .codec = setting.codec,
        .level = setting.level,
        .threads = is_large ? MIN(r->repair->options->jobs, THREADS_MAX) : 0,
        .dictionary = with_dictionary ? &r->dictionary : NULL,
    };
    return is_same || !with_dictionary || dictionary_set_level(&r->dictionary, setting.level, err);
}

/* Leaves a blob that matches at the end of the scratch file. */
static bool try_setting(struct gca_reencoder *r, struct attempt *a, struct gca_setting setting,
                        struct error *err)
{
    bool is_large = source_size(&a->source) > GCA_SMALL_MAX;
    struct gca_stored stored = { 0 };

    if (a->matches)
        return true;
    if (!interrupt_check(err) || !choose(r, setting, is_large, err))
        return false;
    buf_clear(&r->blob);
    if (is_large ? !gca_encode_large(&r->encoder, &a->source, &r->scratch, false, &stored, err)
                 : !gca_encode_small(&r->encoder, &a->source, &r->blob, &stored, err))
        return false;
    if (!a->extent.sha256.known)
        a->extent = stored.extent;
    a->matches = gca_hashes_equal(&stored.content, &a->content->sha256) &&
                 gca_hashes_equal(&stored.extent.sha256, &a->extent.sha256) &&
                 stored.extent.length == a->extent.length;
    if (!a->matches)
        return !is_large || gca_bucket_rewind(&r->scratch, err);
    return file_write(&r->scratch.file, buf_slice(&r->blob), err);
}

static bool try_settings(struct gca_reencoder *r, struct attempt *a, struct error *err)
{
    uint64_t size = source_size(&a->source);
    int usual = r->dictionary.bytes.len > 0 ? GCA_DICTIONARY_LEVEL : GCA_ZSTD_LEVEL;

    if (!a->extent.sha256.known)
        return try_setting(r, a, (struct gca_setting){ CODEC_ZSTD, usual }, err);
    if (a->extent.length == gca_container_header(CODEC_NONE, size, size).len + size)
        return try_setting(r, a, (struct gca_setting){ CODEC_NONE, 0 }, err);
    if (r->setting.codec != CODEC_NONE && !try_setting(r, a, r->setting, err))
        return false;
    if (!try_setting(r, a, (struct gca_setting){ CODEC_ZSTD, usual }, err) ||
        !try_setting(r, a, (struct gca_setting){ CODEC_ZLIB, GCA_ZLIB_LEVEL }, err))
        return false;
    for (int level = 1; level <= ZSTD_LEVELS; level++) {
        if (!try_setting(r, a, (struct gca_setting){ CODEC_ZSTD, level }, err))
            return false;
        if (level <= ZLIB_LEVELS &&
            !try_setting(r, a, (struct gca_setting){ CODEC_ZLIB, level }, err))
            return false;
    }
    return true;
}

static bool encode(struct gca_reencoder *r, struct attempt *a, const char *name,
                   struct repair_plan *plan, struct error *err)
{
    struct digest digest = sha256_unpack(&a->content->sha256);
    uint64_t size = a->content->has_size ? a->content->size : UINT64_MAX;
    struct path original;

    if (!a->content->sha256.known)
        return true;
    if (!repair_find_original(r->repair, HASH_SHA256, &digest, size, &original, err))
        return false;
    if (!original.text[0])
        return true;

    bool ok = open_scratch(r, err) &&
              source_open(&a->source, &DIR_CURRENT, path_absolute(original.text).text, err) &&
              try_settings(r, a, err);
    file_close(&a->source.file);
    if (!ok || !a->matches)
        return ok;

    uint64_t offset = r->scratch.size;
    r->scratch.size += a->extent.length;
    repair_plan_step(plan, name, original.text);
    return repair_plan_scratch(plan, &r->scratch.file, offset, a->extent.length, err);
}

bool gca_reencode(struct gca_reencoder *r, const struct gca_piece *piece, struct repair_plan *plan,
                  bool *found, struct error *err)
{
    struct attempt a = { .content = &piece->record->content, .extent = piece->extent };
    bool ok = !piece->extent.sha256.known || encode(r, &a, piece->name, plan, err);

    *found = a.matches;
    return ok;
}

bool gca_encode_anew(struct gca_reencoder *r, struct gca_piece *piece, struct repair_plan *plan,
                     bool *found, struct error *err)
{
    struct attempt a = { .content = &piece->record->content };
    bool ok = encode(r, &a, piece->name, plan, err);

    *found = a.matches;
    if (a.matches)
        piece->extent = a.extent;
    return ok;
}

void gca_reencoder_free(struct gca_reencoder *r)
{
    gca_encoder_free(&r->encoder);
    dictionary_free(&r->dictionary);
    gca_bucket_writer_free(&r->scratch);
    buf_free(&r->blob);
}
