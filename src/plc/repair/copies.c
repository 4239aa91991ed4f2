#include "copies.h"

#include <stdlib.h>
#include <unistd.h>

#include "../repo/inventory.h"

static bool give_up(const struct plc_copies *copies, struct plc_copy *copy, const struct error *why)
{
    copy->is_down = true;
    if (plc_is_fatal(why))
        return false;
    repair_reject_copy(copies->repair, copy->name, "%s", why->message);
    return true;
}

/* A mirror whose index is damaged may still have the bundles. */
static bool open_mirror(const struct plc_copies *copies, struct plc_copy *copy, struct error *err)
{
    struct finding_queue ignored = { 0 };
    bool opened = plc_remote_open(&copy->remote, copy->name, copies->repair->options->http,
                                  finding_queue_open(&ignored), err);

    finding_queue_free(&ignored);
    if (!opened && (!error_is_damage(err) || err->fault == &FAULT_HTML_PAGE))
        return give_up(copies, copy, err);
    copy->record.index = copy->remote.index;
    copy->remote.index = (struct plc_index){ 0 };
    return plc_record_assess(&copy->record, opened ? NULL : err, err);
}

static bool open_copy(const struct plc_copies *copies, struct plc_copy *copy, struct error *err)
{
    const struct dir here = dir_current(copies->repair->options->medium);

    copy->is_url = http_is_url(copy->name);
    if (copy->is_url)
        return open_mirror(copies, copy, err);
    copy->is_down = access(copy->name, R_OK) != 0; /* of which the user has been warned */
    return plc_record_load(&copy->record, &here, path_join(copy->name, PLC_INDEX_NAME).text, err);
}

bool plc_copies_open(struct plc_copies *copies, struct error *err)
{
    const struct repair_options *options = copies->repair->options;

    if (copies->items || options->copy_count == 0)
        return true;
    copies->items = mem_alloc(options->copy_count, sizeof *copies->items, err);
    if (!copies->items)
        return false;
    copies->count = options->copy_count;
    for (size_t i = 0; i < copies->count; i++) {
        copies->items[i].name = options->copies[i];
        if (!open_copy(copies, &copies->items[i], err))
            return false;
    }
    return true;
}

void plc_copies_close(struct plc_copies *copies)
{
    for (size_t i = 0; i < copies->count; i++) {
        plc_index_free(&copies->items[i].record.index);
        plc_downloader_free(&copies->items[i].downloader);
        plc_remote_close(&copies->items[i].remote);
    }
    free(copies->items);
}

bool plc_copies_all_answered(const struct plc_copies *copies)
{
    for (size_t i = 0; i < copies->count; i++) {
        if (copies->items[i].is_down)
            return false;
    }
    return true;
}

bool plc_version_read(struct plc_version *version, const struct repair *repair, const char *path,
                      struct error *err)
{
    const struct dir here = dir_current(repair->options->medium);
    struct buf_writer out = buf_writer(&version->bytes);
    struct repair_plan plan = { 0 };
    struct file file;
    struct stat info;
    bool opened = file_open_regular(&file, &here, path, &info, err);

    file_close(&file);
    buf_clear(&version->bytes);
    version->from = path_of(slice_str(path));
    if (!opened || info.st_size > PLC_DOWNLOAD_MAX)
        return true;

    bool ok = repair_plan_leave(&plan, path, 0, (uint64_t)info.st_size, err) &&
              repair_plan_write(&plan, here.medium, &out.writer, err);
    repair_plan_free(&plan);
    return ok;
}

static bool take_reply(const struct plc_copies *copies, struct plc_copy *copy, bool fetched,
                       struct plc_version *version, struct error *err)
{
    if (!fetched && (err->fault == &FAULT_NETWORK || plc_is_fatal(err)))
        return give_up(copies, copy, err);
    if (!fetched)
        return true;
    version->from = path_of(buf_slice(&copy->downloader.url));
    buf_add(&version->bytes, buf_slice(&copy->downloader.reply.body));
    return buf_check(&version->bytes, err);
}

bool plc_copy_read_file(const struct plc_copies *copies, struct plc_copy *copy, const char *name,
                        struct plc_version *version, struct error *err)
{
    if (!copy->is_url)
        return plc_version_read(version, copies->repair, path_join(copy->name, name).text, err);
    buf_clear(&version->bytes);
    if (!copy->remote.is_static)
        name = plc_mempool_number(name) == copy->record.end + 1 ? "mempool" : NULL;
    if (copy->is_down || !name)
        return true;

    bool fetched = plc_download_file(&copy->downloader, &copy->remote, name, err);
    return take_reply(copies, copy, fetched, version, err);
}

static bool read_local_bundle(const struct plc_copies *copies, struct plc_copy *copy,
                              uint64_t number, struct plc_version *version, struct error *err)
{
    const char *lone_name = copies->repair->file;
    struct stat info;

    if (stat(copy->name, &info) == 0 && S_ISREG(info.st_mode))
        return plc_version_read(version, copies->repair, copy->name, err);
    if (!plc_copy_read_file(copies, copy, plc_bundle_name(number).text, version, err))
        return false;
    return version->bytes.len > 0 || !lone_name ||
           plc_copy_read_file(copies, copy, lone_name, version, err);
}

bool plc_copy_read_bundle(const struct plc_copies *copies, struct plc_copy *copy, uint64_t number,
                          struct plc_version *version, struct error *err)
{
    if (!copy->is_url)
        return read_local_bundle(copies, copy, number, version, err);
    buf_clear(&version->bytes);
    if (copy->is_down || number == 0)
        return true;

    bool fetched = plc_download(&copy->downloader, &copy->remote, number, err);
    return take_reply(copies, copy, fetched, version, err);
}
