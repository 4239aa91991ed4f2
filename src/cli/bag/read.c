/* The bag commands that take things out of a store, a lone bundle or a bag. */
#include <inttypes.h>
#include <stdlib.h>

#include "../handler/auditing.h"
#include "archivist/bag/audit/recognise.h"
#include "archivist/bag/bagit/payload.h"
#include "archivist/bag/bendo/read.h"
#include "handlers.h"

const struct cli_option OPT_ITEM_VERSION = {
    .name = "version",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = INT64_MAX,
    .help = "This version of the item",
};

/* What the first operands name. */
struct origin {
    enum {
        ORIGIN_STORE,
        ORIGIN_BUNDLE,
        ORIGIN_BAG
    } kind;
    struct bag_read_options bendo;
    struct bag_source bag;
    const char *last; /* of the operands */
};

/* `further` is how many operands follow those. */
static bool find_origin(const struct cli *cli, size_t further, struct origin *origin,
                        struct error *err)
{
    const char *path = cli_audit_path(cli_operand(cli, 0));
    bool has_item = cli->args.operands.len > 1 + further;

    *origin = (struct origin){
        .kind = !cli_is_one_bag(cli, path) ? ORIGIN_STORE
                : bag_is_bundle_file(path) ? ORIGIN_BUNDLE
                                           : ORIGIN_BAG,
        .bendo = { path, has_item ? cli_operand(cli, 1) : NULL,
                   args_number(&cli->args, &OPT_ITEM_VERSION), cli->jobs },
        .bag = { .path = path, .jobs = cli->jobs },
        .last = cli_operand(cli, cli->args.operands.len - 1),
    };

    /* A store may have a file that makes it look like a bag. */
    if (has_item && bag_is_bag_dir(path, NULL))
        origin->kind = ORIGIN_STORE;
    if (has_item && origin->kind != ORIGIN_STORE)
        error_set(err, &FAULT_USAGE, "this is one bag; only a store takes an ITEM");
    else if (!has_item && origin->kind == ORIGIN_STORE && further > 0)
        error_set(err, &FAULT_USAGE, "there is no bag here; for a store, name the ITEM too");
    else if (!has_item && origin->kind != ORIGIN_BUNDLE && origin->bendo.version > 0)
        error_set(err, &FAULT_USAGE, "--version needs an item");
    else
        return true;
    return error_at(err, path);
}

static void summarise_extraction(struct cli *cli, uint64_t files, uint64_t bytes, uint64_t version)
{
    struct buf of_version = { 0 };

    if (version > 0) {
        json_put_u64(&cli->figures, "version", version);
        buf_printf(&of_version, " of version %" PRIu64, version);
    }
    json_put_u64(&cli->figures, "files", files);
    json_put_u64(&cli->figures, "bytes", bytes);
    cli_summary(cli, "restored %s (%s)%s%s", human_count(files, "file").text,
                human_size(bytes).text, buf_str(&of_version), cli_fault_note(cli).text);
    buf_free(&of_version);
}

bool run_bag_extract(struct cli *cli, struct error *err)
{
    bool force = args_has(&cli->args, &OPT_OVERWRITE);
    struct bag_extract_result result;
    struct bag_restored restored;
    struct origin origin;

    if (!find_origin(cli, 1, &origin, err) || !options_check_directory(origin.last, err))
        return false;
    if (origin.kind == ORIGIN_BAG) {
        if (!bag_payload_extract(&origin.bag, origin.last, force, &cli->reporter, &restored, err))
            return false;
        summarise_extraction(cli, restored.files, restored.bytes, 0);
        return true;
    }
    if (!bag_extract(&origin.bendo, origin.last, force, &cli->reporter, &result, err))
        return false;
    if (result.version > 0)
        summarise_extraction(cli, result.files, result.bytes, result.version);
    return true;
}

bool run_bag_cat(struct cli *cli, struct error *err)
{
    struct origin origin;

    if (!find_origin(cli, 1, &origin, err))
        return false;
    if (origin.kind == ORIGIN_BAG)
        return bag_payload_cat(&origin.bag, origin.last, &cli->data, &cli->reporter, err);
    return bag_cat(&origin.bendo, origin.last, &cli->data, &cli->reporter, err);
}

static struct json_writer *begin_row(struct cli *cli, const char *type)
{
    struct json_writer *w = cli_row_begin(cli);

    json_put_str(w, "type", type);
    return w;
}

static void list_file(void *context, const char *path, uint64_t size)
{
    struct cli *cli = context;

    cli_line(cli, "%14s  %s", human_number(size).text, path);
    if (!cli->json)
        return;

    struct json_writer *w = begin_row(cli, "file");
    json_put_str(w, "path", path);
    json_put_u64(w, "size", size);
    cli_row_end(cli);
}

static void list_item(void *context, const struct bag_item_summary *item)
{
    struct cli *cli = context;

    cli_line(cli, "%-24s %12s %10s", item->id, human_count(item->bundles, "bundle").text,
             human_size(item->bytes).text);
    if (!cli->json)
        return;

    struct json_writer *w = begin_row(cli, "item");
    json_put_str(w, "item", item->id);
    json_put_u64(w, "bundles", item->bundles);
    json_put_u64(w, "newest_bundle", item->newest);
    json_put_u64(w, "bytes", item->bytes);
    cli_row_end(cli);
}

static void list_slot(struct cli *cli, const struct bag_item *item, uint64_t version,
                      struct slice name, uint64_t id)
{
    const struct bag_blob *blob = bag_item_blob(item, id);

    cli_line(cli, "  blob %-6" PRIu64 " %14s  %.*s", id,
             !blob              ? "unknown"
             : blob->is_deleted ? "deleted"
                                : human_number(blob->size).text,
             SLICE_ARGS(name));
    if (!cli->json)
        return;

    struct json_writer *w = begin_row(cli, "slot");
    json_put_u64(w, "version", version);
    json_put_text(w, "slot", name);
    json_put_u64(w, "blob", id);
    cli_row_end(cli);
}

static void list_heading(struct cli *cli, const struct bag_version *version)
{
    struct buf creator = { 0 };
    struct buf note = { 0 };

    json_decode(version->creator, &creator);
    json_decode(version->note, &note);
    cli_line(cli, "version %" PRIu64 "  %s  %s%s%s", version->id,
             instant_format(version->saved, 0).text, buf_str(&creator), note.len > 0 ? ": " : "",
             buf_str(&note));
    if (cli->json) {
        struct json_writer *w = begin_row(cli, "version");

        json_put_u64(w, "version", version->id);
        json_put_str(w, "saved", instant_format(version->saved, 3).text);
        json_put_text(w, "creator", buf_slice(&creator));
        json_put_text(w, "note", buf_slice(&note));
        cli_row_end(cli);
    }
    buf_free(&creator);
    buf_free(&note);
}

static bool list_version(struct cli *cli, const struct bag_item *item,
                         const struct bag_version *version, struct error *err)
{
    struct map slots = { 0 };
    bool ok = bag_version_slots(version, &slots, err);

    list_heading(cli, version);
    for (size_t i = 0; ok && i < map_count(&slots); i++)
        list_slot(cli, item, version->id, map_key(&slots, i), map_value(&slots, i));
    map_free(&slots);
    return ok;
}

static void list_blob(struct cli *cli, const struct bag_blob *blob)
{
    struct instant_text deleted = instant_format(blob->deleted, 3);

    if (blob->is_deleted)
        cli_line(cli, "blob %-6" PRIu64 " deleted on %-17.10s  %s", blob->id, deleted.text,
                 digest_hex(&blob->sha256).text);
    else
        cli_line(cli, "blob %-6" PRIu64 " bundle %-6" PRIu64 " %14s  %s", blob->id, blob->bundle,
                 human_number(blob->size).text, digest_hex(&blob->sha256).text);
    if (!cli->json)
        return;

    struct json_writer *w = begin_row(cli, "blob");
    json_put_u64(w, "blob", blob->id);
    json_put_u64(w, "bundle", blob->bundle);
    json_put_u64(w, "size", blob->size);
    json_put_digest(w, "md5", &blob->md5);
    json_put_digest(w, "sha256", &blob->sha256);
    json_put_str(w, "saved", instant_format(blob->saved, 3).text);
    json_put_str(w, "deleted", blob->is_deleted ? deleted.text : NULL);
    cli_row_end(cli);
}

static bool list_description(struct cli *cli, const struct bag_item *item, uint64_t only,
                             struct error *err)
{
    if (only > 0) {
        const struct bag_version *version = bag_item_version(item, only, err);

        return version && list_version(cli, item, version, err);
    }
    for (size_t i = 0; i < item->versions.len; i++) {
        if (!list_version(cli, item, &item->versions.items[i], err))
            return false;
    }
    for (size_t i = 0; i < item->blobs.len; i++)
        list_blob(cli, &item->blobs.items[i]);
    return true;
}

bool run_bag_ls(struct cli *cli, struct error *err)
{
    struct origin origin;
    struct bag_item item;

    if (!find_origin(cli, 0, &origin, err))
        return false;
    if (origin.kind == ORIGIN_BAG)
        return bag_payload_list(&origin.bag, list_file, cli, &cli->reporter, err);
    if (origin.kind == ORIGIN_STORE && !origin.bendo.item)
        return bag_list(origin.bendo.store, list_item, cli, &cli->reporter, err);

    bool ok = bag_read_item_info(&origin.bendo, &cli->reporter, &item, err) &&
              list_description(cli, &item, origin.bendo.version, err);
    bag_item_free(&item);
    return ok;
}
