/* Reads the list of CIDs that an audit is to ignore. */
#include "archivist/core/stream/text.h"
#include "archivist/ipld/cid.h"
#include "archivist/plc/audit/audit.h"
#include "archivist/plc/plc.h"

#define SEPARATORS " \t\r\n[],\""

static bool add_cids(const struct buf *text, struct map *cids, struct error *err)
{
    const char *at = buf_str(text);

    if (strlen(at) != text->len)
        return error_set(err, &FAULT_USAGE, "this is not text");
    for (; *(at += strspn(at, SEPARATORS));) {
        struct slice word = slice_of(at, strcspn(at, *at == '#' ? "\r\n" : SEPARATORS "#"));
        struct cid cid;

        at += word.len;
        if (word.data[0] == '#')
            continue;
        if (!cid_parse(word, &cid))
            return error_set(err, &FAULT_USAGE, "'%.*s' is not a CID", (int)MIN(word.len, 100),
                             word.data);
        if (!map_insert(cids, slice_str(cid_text(cid_bytes(&cid)).text), NULL, err))
            return false;
    }
    return true;
}

bool plc_read_cids(struct reader *in, struct map *cids, struct error *err)
{
    struct buf text = { 0 };
    bool ok = text_slurp(in, PLC_LOG_MAX, &text, err) && add_cids(&text, cids, err);

    buf_free(&text);
    return ok;
}
