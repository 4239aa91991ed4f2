#include "decoder.h"

#include "archivist/core/work/interrupt.h"

/* No layer's stream is anywhere near this many times longer than its file, even when padded. */
enum {
    STREAM_EXPANSION_MAX = 64,
    STREAM_ALLOWANCE = 1024,
};

/* Stops a small blob from expanding without end. */
struct size_limit {
    struct writer writer;
    struct writer *out;
    uint64_t left;
    bool declared;
};

static bool overrun(bool declared, struct error *err)
{
    if (declared)
        return error_set(err, &FAULT_GCA_CONTENT_HASH, "decodes to more than its stated size");
    return error_set(err, &FAULT_LIMIT,
                     "decodes to more than the limit of %d bytes for a file "
                     "whose size is not stated",
                     GCA_UNDECLARED_MAX);
}

static bool limited_write(struct writer *self, struct slice data, struct error *err)
{
    struct size_limit *limit = (struct size_limit *)self;

    if (data.len > limit->left)
        return overrun(limit->declared, err);
    limit->left -= data.len;
    return interrupt_check(err) && limit->out->write(limit->out, data, err);
}

static struct size_limit size_limit_for(const struct gca_container *container,
                                        const struct gca_content *content)
{
    struct size_limit limit = { { limited_write }, NULL, GCA_UNDECLARED_MAX, true };

    if (content->has_size)
        limit.left = content->size;
    else if (container->layer == GCA_LAYER_BYTES)
        limit.left = container->streams[GCA_MAIN].size;
    else
        limit.declared = false;
    return limit;
}

/* A stream can also keep a layer busy while nothing comes out. */
static bool check_stream_sizes(const struct gca_container *container,
                               const struct size_limit *limit, struct error *err)
{
    for (size_t kind = 0; kind < GCA_STREAM_KINDS; kind++) {
        uint64_t size = container->streams[kind].size;

        if (size > STREAM_ALLOWANCE && size / STREAM_EXPANSION_MAX > limit->left)
            return overrun(limit->declared, err);
    }
    return true;
}

static bool check_content(struct gca_decoder *d, const struct gca_content *content, uint64_t size,
                          struct error *err)
{
    struct digest expected = sha256_unpack(&content->sha256);
    struct digest found;

    if (content->has_size && size != content->size) {
        error_set(err, &FAULT_GCA_CONTENT_HASH, "the content does not have its stated size");
        return error_numbers(err, content->size, size);
    }
    if (!content->sha256.known)
        return true;
    return hasher_finish(&d->hasher, HASH_SHA256, &found, err) &&
           digest_expect(&expected, &found, &FAULT_GCA_CONTENT_HASH,
                         "the content does not match its SHA-256", err);
}

bool gca_decode(struct gca_decoder *d, const struct gca_decoding *job, bool *opened, uint64_t *size,
                struct error *err)
{
    d->resources = job->resources;
    *opened = gca_blob_open(&d->blob, job->file, &job->extent, err);
    if (!*opened || !gca_container_parse(&d->container, &d->blob, &d->streams[0].input, err))
        return false;

    struct tap_writer content = tap_writer(job->out, job->content.sha256.known ? &d->hasher : NULL);
    struct size_limit limit = size_limit_for(&d->container, &job->content);
    if (!check_stream_sizes(&d->container, &limit, err))
        return false;
    content.skips_crc = true;
    hasher_start(&d->hasher, HASH_BIT(HASH_SHA256));
    limit.out = threaded_writer_start(&d->threaded, &content.writer,
                                      job->second_thread && limit.declared &&
                                          limit.left >= THREADED_WRITER_LEAST);
    batch_writer_start(&d->batch, &limit.writer);

    /* Only that layer writes in large pieces by itself. */
    struct writer *out = d->container.layer == GCA_LAYER_BYTES ? &limit.writer : &d->batch.writer;
    bool ok = gca_layer_join(d, out, err) && batch_writer_flush(&d->batch, err);
    ok = threaded_writer_finish(&d->threaded, ok, err);
    *size = content.count;
    return ok && check_content(d, &job->content, content.count, err);
}

void gca_decoder_free(struct gca_decoder *decoder)
{
    gca_blob_free(&decoder->blob);
    for (size_t i = 0; i < COUNT_OF(decoder->streams); i++)
        gca_stream_free(&decoder->streams[i]);
    gca_table_free(&decoder->table);
    batch_writer_free(&decoder->batch);
    threaded_writer_free(&decoder->threaded);
    hasher_free(&decoder->hasher);
}
