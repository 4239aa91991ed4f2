#include "fingerprint.h"

bool plc_fingerprint(const struct plc_entry *entries, size_t count, struct fingerprint *f,
                     struct error *err)
{
    fingerprint_begin(f, "plc");
    fingerprint_begin_series(f, "bundles", FINGERPRINT_GROWS);
    for (size_t i = 0; i < count; i++)
        fingerprint_add_numbered(f, digest_hex(&entries[i].facts.content_hash).text, i + 1);
    fingerprint_end_series(f);
    return fingerprint_end(f, err);
}
