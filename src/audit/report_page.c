#include "report_page.h"

#include "archivist/core/human.h"
#include "record.h"

struct slice report_printable(struct report_page *page, const char *text)
{
    buf_clear(&page->text);
    human_escape(&page->text, slice_str(text));
    page->rows[SECTION_INTACT].failed |= page->text.failed;
    return buf_slice(&page->text);
}

const char *report_word_for(enum status status)
{
    if (status == STATUS_OK)
        return "intact";
    if (status == STATUS_USAGE)
        return "not an archive";
    return status_is_damage(status) ? "damaged" : "unreadable";
}

const char *report_result(const struct audit_outcome *outcome)
{
    if (outcome->status != STATUS_OK || outcome->checked_now)
        return report_word_for(outcome->status);
    if (!outcome->archive)
        return "";
    return outcome->history.count > 0 ? "intact earlier" : "not checked";
}

const char *report_format_name(const struct audit_archive *archive)
{
    if (archive->format)
        return archive->format->name;
    return archive->record ? archive->record->format : "";
}

void report_add_algorithms(struct buf *out, unsigned algorithms)
{
    for (unsigned bit = 0; bit <= HASH_KINDS; bit++) {
        if (algorithms & HASH_BIT(bit))
            buf_printf(out, "%s%s", audit_algorithm_name(bit), algorithms >> bit > 1 ? " " : "");
    }
}
