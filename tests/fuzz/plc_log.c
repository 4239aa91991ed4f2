/* Operations, as the audit and the resolver read them. */
#include "archivist/plc/audit/audit.h"
#include "fuzz.h"
#include "plc/dids/accepted.h"

static void fuzz(struct slice input, struct error *err)
{
    struct memory_reader in = memory_reader(input, NULL);
    const struct plc_audit_options options = {
        .log = &in.reader, .log_name = "fuzz", .ignored = &(struct map){ 0 }, .jobs = 1
    };
    struct plc_history history = { 0 };
    struct plc_checker checker = { 0 };
    struct buf text = { 0 };
    struct slice did = slice_of(input.data + MIN(input.len, 8), input.len >= 40 ? 32 : 0);
    struct json value;

    plc_audit(&options, REPORTER, &(struct plc_audit_result){ 0 }, err);
    for (struct slice line; slice_cut(&input, '\n', &line);)
        plc_history_add(&history, did, line, 0, err);
    if (history.steps.len % 2 == 0)
        plc_history_check(&history, &checker, &(struct plc_verdicts){ 0 }, REPORTER, err);
    for (enum plc_question question = PLC_DOCUMENT; question <= PLC_LAST; question++) {
        buf_clear(&text);
        if (plc_history_answer(&history, did, question, &(struct json_writer){ .out = &text },
                               err) &&
            !json_parse(buf_slice(&text), &value, err) && err->fault != &FAULT_LIMIT)
            abort();
    }
    plc_history_free(&history);
    plc_checker_free(&checker);
    buf_free(&text);
}
