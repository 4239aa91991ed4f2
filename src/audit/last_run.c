#include "last_run.h"

#include <unistd.h>

#include "archivist/core/json/fields.h"
#include "report_page.h"

enum {
    JOB,
    HOST,
    SHARD,
    SHARDS,
    BEGAN,
    ENDED,
    REMARKS,
    PATH,
    ITEM,
    FORMAT,
    STATUS,
    FAULT,
    OVERDUE,
};
static const struct slice KEYS[] = {
    SLICE_INIT("job"),     SLICE_INIT("host"),   SLICE_INIT("shard"),   SLICE_INIT("shards"),
    SLICE_INIT("began"),   SLICE_INIT("ended"),  SLICE_INIT("remarks"), SLICE_INIT("path"),
    SLICE_INIT("item"),    SLICE_INIT("format"), SLICE_INIT("status"),  SLICE_INIT("fault"),
    SLICE_INIT("overdue"),
};

void audit_remark_write(const struct audit_outcome *outcome, struct slice fault,
                        struct buf *remarks)
{
    const struct audit_archive *archive = outcome->archive;
    struct json_writer w = { .out = remarks, .has_member = remarks->len > 0 };

    json_open(&w, NULL, '{');
    if (archive) {
        json_put_str(&w, KEYS[PATH].data, archive->real_path);
        json_put_str(&w, KEYS[ITEM].data, archive->item);
        json_put_str(&w, KEYS[FORMAT].data, report_format_name(archive));
    }
    json_put_u64(&w, KEYS[STATUS].data, outcome->status);
    if (fault.len > 0)
        json_put_text(&w, KEYS[FAULT].data, fault);
    if (outcome->overdue)
        json_put_bool(&w, KEYS[OVERDUE].data, true);
    json_close(&w, '}');
}

void audit_last_run_write(const struct audit_options *options, struct instant began,
                          const struct buf *remarks, struct buf *out)
{
    struct json_writer w = { .out = out };
    char host[HOST_NAME_MAX + 1] = "";

    json_open(&w, NULL, '{');
    json_put_str(&w, KEYS[JOB].data, options->job ? options->job : "verify");
    if (gethostname(host, sizeof host - 1) == 0)
        json_put_str(&w, KEYS[HOST].data, host);
    if (options->shard.count > 0) {
        json_put_u64(&w, KEYS[SHARD].data, options->shard.number);
        json_put_u64(&w, KEYS[SHARDS].data, options->shard.count);
    }
    json_put_str(&w, KEYS[BEGAN].data, instant_format(began, 3).text);
    if (remarks) {
        json_put_str(&w, KEYS[ENDED].data, instant_format(instant_now(), 3).text);
        json_open(&w, KEYS[REMARKS].data, '[');
        buf_add(out, buf_slice(remarks));
        json_close(&w, ']');
        out->failed |= remarks->failed;
    }
    json_close(&w, '}');
}

bool audit_last_run_parse(struct json value, struct audit_last_run *run, struct error *err)
{
    struct json_fields f;

    if (!json_fields_parse(&f, value.text, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_require(&f, 1U << JOB | 1U << BEGAN, err))
        return false;
    *run = (struct audit_last_run){ .job = f.values[JOB],
                                    .host = f.values[HOST],
                                    .has_ended = json_fields_has(&f, ENDED),
                                    .remarks = f.values[REMARKS] };
    if (run->has_ended && run->remarks.type != JSON_ARRAY)
        return json_fields_reject(&f, REMARKS, "an array", err);
    if (!json_fields_u64(&f, SHARD, &run->shard.number, err) ||
        !json_fields_u64(&f, SHARDS, &run->shard.count, err))
        return false;
    if (run->shard.number > run->shard.count || (run->shard.count > 0 && run->shard.number == 0))
        return json_fields_reject(&f, SHARD, "one of the shards", err);
    return json_fields_instant(&f, BEGAN, &run->began, err) &&
           json_fields_instant(&f, ENDED, &run->ended, err);
}

bool audit_remark_parse(struct json value, struct audit_remark *remark, struct error *err)
{
    struct json_fields f;
    uint64_t status = 0;

    if (!json_fields_parse(&f, value.text, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_require(&f, 1U << STATUS, err) || !json_fields_u64(&f, STATUS, &status, err))
        return false;
    *remark =
        (struct audit_remark){ .path = f.values[PATH],
                               .item = f.values[ITEM],
                               .format = f.values[FORMAT],
                               .fault = f.values[FAULT],
                               .status =
                                   status > STATUS_MISMATCH ? STATUS_FAILED : (enum status)status,
                               .overdue = slice_equal(f.values[OVERDUE].text, SLICE("true")) };
    return true;
}
