/* A bundle's frames, and the same bytes as the JSON of its metadata frame. */
#include "fuzz.h"
#include "plc/format/bundle.h"

static void fuzz(struct slice input, struct error *err)
{
    static struct plc_scanner scanner;
    static struct plc_scan scan;
    uint64_t start;
    uint64_t end;

    plc_scan_bytes(&scan, &scanner, input);
    plc_scan_check(&scan, NULL, err);
    plc_metadata_frame(input, input.len % PLC_FRAMES, &start, &end);
    plc_metadata_check(input, &(struct plc_facts){ 0 }, &(struct plc_offsets){ 0 }, err);
}
