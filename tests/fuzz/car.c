/* A log, with each block filed under its true CID so that the checks behind the hash are reached.
 */
#include "archivist/ipld/car.h"
#include "archivist/basal/file.h"
#include "archivist/basal/ops.h"
#include "archivist/basal/verify.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct basal_log log = { 0 };
    struct hasher hasher = { 0 };
    struct buf state = { 0 };
    struct car car;
    struct block block;
    struct cid cid;
    bool intact;

    if (!car_open(&car, input, err))
        return;
    while (car.rest.len > 0 && car_next(&car, &block, err))
        basal_log_put(&log, block.data, "fuzz", &hasher, &cid, err);
    if (basal_log_verify(&log, 1, REPORTER, &intact, err) && intact)
        basal_state(&log, &(struct json_writer){ .out = &state }, err);
    basal_log_free(&log);
    if (basal_log_read(&log, put_file("log.car", input).text, REPORTER, err))
        basal_log_verify(&log, 1, REPORTER, &intact, err);
    basal_log_free(&log);
    hasher_free(&hasher);
    buf_free(&state);
}
