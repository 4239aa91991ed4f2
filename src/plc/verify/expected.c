#include "expected.h"

bool plc_load_expected_index(struct plc_index *index, const struct plc_verify_options *options,
                             struct reporter *reporter, struct error *err)
{
    const struct dir here = dir_current(options->medium);

    if (!http_is_url(options->index))
        return plc_index_load(index, &here, options->index, err);

    struct http *http = http_new(&options->http, reporter, err);
    bool ok = http && plc_index_download(index, http, options->index, err);
    http_free(http);
    return ok;
}

static bool check_head(const struct plc_index *index, uint64_t last, const struct digest *expected,
                       struct error *err)
{
    struct digest head = plc_index_head(index);

    if (digest_expect(expected, &head, &FAULT_PLC_HEAD, "the chain has another head", err))
        return true;
    error_hint(err, "this is not the history that the hash was taken from.");
    for (size_t i = 0; i < index->entries.len; i++) {
        if (!digest_equal(expected, &index->entries.items[i].hash))
            continue;
        if (i + 1 >= last)
            return true;
        error_wrap(err, "the expected hash vouches only for bundles 1-%zu", i + 1);
        error_hint(err, "get a newer hash, or check just those bundles with --bundles.");
    }
    return error_at(err, index->path.text);
}

bool plc_check_expected_heads(const struct plc_index *index, uint64_t last,
                              const struct plc_verify_options *options, struct error *err)
{
    for (size_t i = 0; i < options->expected_heads.len; i++) {
        if (!check_head(index, last, &options->expected_heads.items[i], err))
            return false;
    }
    return true;
}
