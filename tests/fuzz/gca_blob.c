/* The container and its decoders, and the same bytes as each kind of resource. */
#include "fuzz.h"
#include "gca/blob/decoder.h"

static void fuzz(struct slice input, struct error *err)
{
    static struct gca_decoder decoder;
    struct gca_resources resources = { 0 };
    struct file file;
    const struct gca_decoding job = { .file = &file,
                                      .extent.length = input.len,
                                      .content = { .size = 1 << 16, .has_size = true },
                                      .resources = &resources };
    uint64_t size;
    bool opened;

    if (!file_open(&file, &DIR_CURRENT, put_file("blob", input).text, O_RDONLY, err))
        abort();
    for (enum gca_resource which = 0; which < GCA_RESOURCES; which++)
        gca_resources_load(&resources, which, &file, &job.extent, err);
    gca_decode(&decoder, &job, &opened, &size, err);
    gca_resources_free(&resources);
    file_close(&file);
}
