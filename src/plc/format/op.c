#include "archivist/plc/format/op.h"

#include "archivist/core/json/fields.h"

enum {
    DID,
    CID,
    CREATED_AT,
    OPERATION,
    SEQ,
};

static const struct slice KEYS[] = {
    [DID] = SLICE_INIT("did"),
    [CID] = SLICE_INIT("cid"),
    [CREATED_AT] = SLICE_INIT("createdAt"),
    [OPERATION] = SLICE_INIT("operation"),
    [SEQ] = SLICE_INIT("seq"),
};

static bool take_fields(struct slice line, struct plc_op *op, struct error *err)
{
    struct json_fields fields;
    const struct json *values = fields.values;

    if (!json_fields_parse(&fields, line, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_require(&fields, ~(1U << SEQ), err))
        return false;
    if (!json_view(values[DID], op->did_room, sizeof op->did_room, &op->did) || op->did.len == 0)
        return json_fields_reject(&fields, DID, "a DID of up to 256 bytes", err);
    if (!json_view(values[CID], op->cid_room, sizeof op->cid_room, &op->cid) || op->cid.len == 0)
        return json_fields_reject(&fields, CID, "a CID of up to 128 bytes", err);
    if (!json_view(values[CREATED_AT], op->time_room.text, sizeof op->time_room, &op->created_at) ||
        !instant_parse(op->created_at, &op->time))
        return json_fields_reject(&fields, CREATED_AT, "an RFC 3339 time", err);
    if (!slice_to_u64(values[SEQ].text, &op->seq))
        op->seq = 0;
    op->operation = values[OPERATION];
    return op->operation.type == JSON_OBJECT ||
           json_fields_reject(&fields, OPERATION, "an object", err);
}

bool plc_op_parse(struct slice line, struct plc_op *op, struct error *err)
{
    op->line = line;
    if (line.len > PLC_LINE_MAX)
        return error_set(err, &FAULT_LIMIT, "longer than the limit of %d bytes", PLC_LINE_MAX);
    if (take_fields(line, op, err))
        return true;
    if (err->fault == &FAULT_CORRUPT)
        err->fault = &FAULT_PLC_OPERATION;
    return false;
}

enum plc_place plc_tail_place(const struct plc_tail *tail, struct instant time, struct slice cid)
{
    int64_t age = instant_to_millis(tail->time) - instant_to_millis(time);

    if (!tail->started || age < 0)
        return PLC_NEXT;
    if (age >= (int64_t)COUNT_OF(tail->cids))
        return PLC_EARLIER;
    if (map_find(&tail->cids[age], cid))
        return PLC_DUPLICATE;
    return instant_compare(time, tail->time) >= 0 ? PLC_NEXT : PLC_LATE;
}

bool plc_op_out_of_order(struct instant time, struct slice cid, struct instant previous,
                         struct error *err)
{
    return error_set(err, &FAULT_PLC_ORDER, "out of order: operation %.*s of %s follows %s",
                     SLICE_ARGS(cid), instant_format(time, 3).text,
                     instant_format(previous, 3).text);
}

bool plc_tail_insert(struct plc_tail *tail, struct instant time, struct slice cid,
                     struct error *err)
{
    int64_t age = instant_to_millis(tail->time) - instant_to_millis(time);

    if (age < 0 || age >= (int64_t)COUNT_OF(tail->cids))
        return true;
    return map_insert(&tail->cids[age], cid, NULL, err) != NULL;
}

bool plc_tail_extend(struct plc_tail *tail, struct instant time, struct slice cid,
                     struct error *err)
{
    enum plc_place place = plc_tail_place(tail, time, cid);

    if (place == PLC_DUPLICATE)
        return error_set(err, &FAULT_PLC_DUPLICATE, "operation %.*s of %s stands twice",
                         SLICE_ARGS(cid), instant_format(time, 3).text);
    if (place != PLC_NEXT)
        return plc_op_out_of_order(time, cid, tail->time, err);

    int64_t step = instant_to_millis(time) - instant_to_millis(tail->time);
    if (step == 1) {
        struct map oldest = tail->cids[1];

        tail->cids[1] = tail->cids[0];
        tail->cids[0] = oldest;
    }
    if (step > 1)
        map_clear(&tail->cids[1]);
    if (step > 0)
        map_clear(&tail->cids[0]);
    tail->started = true;
    tail->time = time;
    return map_insert(&tail->cids[0], cid, NULL, err) != NULL;
}

bool plc_tail_add(struct plc_tail *tail, const struct plc_op *op, struct error *err)
{
    bool follows_by_seq = tail->seq > 0 && op->seq > tail->seq;
    bool is_overtaken = follows_by_seq && instant_compare(op->time, tail->time) < 0;

    if (!is_overtaken && !plc_tail_extend(tail, op->time, op->cid, err))
        return false;
    tail->seq = op->seq;
    tail->cid_len = op->cid.len;
    memcpy(tail->cid, op->cid.data, op->cid.len);
    return true;
}

void plc_tail_clear(struct plc_tail *tail)
{
    tail->seq = 0;
    tail->started = false;
    map_clear(&tail->cids[0]);
    map_clear(&tail->cids[1]);
}

void plc_tail_free(struct plc_tail *tail)
{
    map_free(&tail->cids[0]);
    map_free(&tail->cids[1]);
}
