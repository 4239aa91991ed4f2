#include "history.h"

#include "../format/history_files.h"
#include "../read/snapshots.h"
#include "archivist/audit/repair/piece.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/work/interrupt.h"
#include "same_snapshot.h"

struct mender {
    struct repair *repair;
    struct gca_manifest newest;
    struct buf text; /* that it has, or should have */
    struct buf earlier_text;
};

static bool load(struct repair *repair, const char *path, struct gca_manifest *manifest)
{
    struct reporter silent = reporter_silent();
    struct error why;

    manifest->dir.medium = repair->options->medium;

    bool loaded = gca_load_newest(manifest, path, &silent, &why);
    bool is_emptied = !manifest->sealed && manifest->records.len == 0;
    if (!loaded || is_emptied)
        manifest->damaged = manifest->has_gaps = true;
    return loaded || (gca_is_loss(&why) && manifest->dir.is_open);
}

static bool read_text(const struct gca_manifest *manifest, struct buf *text, struct error *err)
{
    if (manifest->spare_text.len == 0)
        return gca_read_whole(manifest, GCA_MANIFEST_NAME, text, err);
    buf_clear(text);
    buf_add(text, buf_slice(&manifest->spare_text));
    return buf_check(text, err);
}

/* If the copy has it, m->newest is no longer damaged. */
static bool try_copy(struct mender *m, const char *path, struct error *err)
{
    struct reporter silent = reporter_silent();
    struct gca_manifest copy = { 0 };
    bool loaded = load(m->repair, path, &copy) && (copy.has_history || m->newest.has_history);
    bool fits = loaded && !copy.damaged && gca_is_same_snapshot(&m->newest, &copy) &&
                read_text(&copy, &m->text, err);
    struct path from = copy.path;

    if (loaded && !fits && m->newest.has_history)
        repair_reject_copy(m->repair, from.text, "%s",
                           copy.damaged ? "it is damaged too" : "it is of another snapshot");
    gca_manifest_free(&copy);
    if (!fits)
        return interrupt_check(err);
    gca_manifest_free(&m->newest);
    m->newest = (struct gca_manifest){ .dir.medium = m->repair->options->medium };
    return gca_manifest_load_text(&m->newest, m->repair->options->path, buf_slice(&m->text),
                                  &silent, err) &&
           repair_replace_bytes(m->repair, GCA_MANIFEST_NAME, buf_slice(&m->text), from.text, err);
}

static bool mend_newest(struct mender *m, struct error *err)
{
    const struct repair_options *options = m->repair->options;

    if (!m->newest.damaged) {
        if (!read_text(&m->newest, &m->text, err))
            return false;
        return m->newest.spare_text.len == 0 ||
               repair_replace_bytes(m->repair, GCA_MANIFEST_NAME, buf_slice(&m->text), NULL, err);
    }
    for (size_t i = 0; m->newest.damaged && i < options->copy_count; i++) {
        if (!try_copy(m, options->copies[i], err))
            return false;
    }
    if (m->newest.damaged && m->newest.has_history)
        report_warning(m->repair->reporter, &FAULT_GCA_NOT_REBUILT, m->newest.path.text,
                       "not rebuilt: its spare is of no use either, and the indexes do not tell "
                       "one snapshot from another. 'archivist gca unpack --snapshot' restores the "
                       "earlier ones");
    return true;
}

static bool read_earlier(struct mender *m, const struct gca_snapshot *snapshot, struct error *err)
{
    return gca_read_earlier(&m->newest, gca_name_earlier(snapshot).text, &snapshot->sha256,
                            &m->earlier_text, err);
}

static bool mend_earlier(struct mender *m, const struct gca_snapshot *snapshot, struct error *err)
{
    const struct gca_history_name name = gca_name_earlier(snapshot);
    const struct repair_piece piece = { .name = "",
                                        .size = REPAIR_SIZE_UNKNOWN,
                                        .kind = HASH_SHA256,
                                        .digest = sha256_unpack(&snapshot->sha256) };
    struct repair_plan plan = { 0 };
    bool found;

    if (read_earlier(m, snapshot, err) || !gca_is_loss(err))
        return interrupt_check(err);

    bool ok = repair_take_file(m->repair, &piece, name.text, &plan, &found, err) &&
              (!found || repair_replace(m->repair, name.text, &plan, err));
    repair_plan_free(&plan);
    return ok;
}

static bool mend_spare(struct mender *m, struct error *err)
{
    const struct gca_history *history = &m->newest.history;
    struct buf spare = { 0 };

    buf_clear(&m->earlier_text);
    if (history->earlier.len > 0 &&
        !read_earlier(m, &history->earlier.items[history->earlier.len - 1], err))
        return interrupt_check(err); /* the spare is sound or not, but its base is lost */
    if (gca_check_spare(&m->newest, err) || !gca_is_loss(err))
        return interrupt_check(err);

    bool ok =
        gca_encode_spare(buf_slice(&m->text), history, buf_slice(&m->earlier_text), &spare, err) &&
        repair_replace_bytes(m->repair, gca_spare_of(&m->newest).text, buf_slice(&spare), NULL,
                             err);
    buf_free(&spare);
    return ok;
}

static bool mend(struct mender *m, struct error *err)
{
    const struct gca_history *history = &m->newest.history;

    if (!load(m->repair, m->repair->options->path, &m->newest))
        return interrupt_check(err);

    /* A damaged pack may have lost every sign of its history. */
    if (!m->newest.has_history && !m->newest.damaged)
        return true;
    if (!mend_newest(m, err))
        return false;
    if (m->newest.damaged)
        return true;
    for (size_t i = 0; i < history->earlier.len; i++) {
        if (!mend_earlier(m, &history->earlier.items[i], err))
            return false;
    }
    return mend_spare(m, err);
}

bool gca_mend_history(struct repair *repair, struct error *err)
{
    struct mender m = { .repair = repair };
    bool ok = mend(&m, err);

    gca_manifest_free(&m.newest);
    buf_free(&m.text);
    buf_free(&m.earlier_text);
    return ok;
}
