/* decoder.h: turns a blob back into its file, in bounded memory, and checks both. */
#ifndef ARCHIVIST_GCA_BLOB_DECODER_H
#define ARCHIVIST_GCA_BLOB_DECODER_H

#include "archivist/core/stream/threaded_writer.h"
#include "container.h"

/* What the manifest says of the original file. Either part may be unknown. */
struct gca_content {
    uint64_t size;
    bool has_size;
    struct sha256 sha256;
};

/* For one thread. A zeroed decoder is valid. */
struct gca_decoder {
    struct gca_blob blob;
    struct gca_container container;
    const struct gca_resources *resources;
    struct gca_stream streams[3]; /* as many as any layer reads at once */
    struct gca_table table;

    struct batch_writer batch;
    struct threaded_writer threaded;
    struct hasher hasher;
};

struct gca_decoding {
    const struct file *file;
    struct gca_extent extent;
    struct gca_content content;
    const struct gca_resources *resources;
    struct writer *out; /* may be NULL; what it gets is good only if decoding succeeds */
    bool second_thread; /* may be used for a large file */
};

/* Decodes, and checks the result against `content`. Sets *size. The stored bytes are checked only
 * by a gca_blob_check() on decoder->blob afterwards, which is possible if *opened is set. */
bool gca_decode(struct gca_decoder *decoder, const struct gca_decoding *job, bool *opened,
                uint64_t *size, struct error *err);
void gca_decoder_free(struct gca_decoder *decoder);

/* layers.c: joins the streams of decoder->container. */
bool gca_layer_join(struct gca_decoder *decoder, struct writer *out, struct error *err);

/* number.c: takes a sign, a width and a magnitude off `in`, and writes the number. */
bool gca_number_copy(struct gca_input *in, struct writer *out, struct error *err);

#endif
