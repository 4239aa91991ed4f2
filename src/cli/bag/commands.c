/* The rows of the bag commands in the command table. */
#include "handlers.h"

#include "../handler/auditing.h"

static const struct command COMMANDS[] = {
    {
        .name = "bag create",
        .run = run_bag_create,
        .summary = "Make a BagIt bag of a directory",
        .details = "OUT is a folder, unless it ends in .tar, .tar.gz, .tar.bz2, .tar.xz, .tar.zst "
                   "or .zip, or is - for a tar on standard output. It appears whole or not at "
                   "all. The bag is BagIt 1.0, in SHA-512 unless you name digests.",
        .operands = "SRC [OUT]",
        .least = 1,
        .most = 2,
        .options =
            OPTIONS(&OPT_IN_PLACE, &OPT_MAKE_ALGORITHM, &OPT_INFO, EXCLUDE_OPTIONS, &OPT_PROFILE),
        .example = "archivist bag create photos photos.tar --info 'Contact-Name: Reading room'",
    },
    {
        .name = "bag update",
        .run = run_bag_update,
        .summary = "Add a digest to a bag's folder, or change its tags",
        .details = "The same read checks the old digests and computes the new. A bag that does not "
                   "match its manifests is left as it is, unless you give --accept-changes.",
        .operands = "BAG",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_MAKE_ALGORITHM, &OPT_INFO, &OPT_ACCEPT_CHANGES, &OPT_PROFILE,
                           MEDIUM_OPTIONS),
        .example = "archivist bag update photos.bag --algorithm sha256",
    },
    {
        .name = "bag write",
        .run = run_bag_write,
        .suggests_repair = true,
        .summary = "Add a version to an item, in new bundles",
        .details = "Slots are named relative to each directory given, and a file given by itself "
                   "keeps its base name. Content that the item holds already is not stored again.",
        .operands = "STORE ITEM PATH...",
        .least = 3,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_SET, &OPT_CREATOR, &OPT_NOTE, &OPT_BUNDLE_SIZE, EXCLUDE_OPTIONS),
        .example = "archivist bag write store survey42 photos --note 'first scans'",
    },
    {
        .name = "bag verify",
        .run = run_bag_verify,
        .suggests_repair = true,
        .summary = "Audit a store, some items, a bundle or any BagIt bag",
        .details = "Reads every byte once, and names the items, versions and files that each fault "
                   "affects. A bag is a directory, a zip, a 7z or a tar, which may be compressed "
                   "and may come from a pipe or a tape. It writes nothing to what it checks, and "
                   "never downloads.",
        .operands = "STORE|BAG|- [ITEM]...",
        .least = 1,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_BAG_QUICK, &OPT_PROFILE, AUDIT_OPTIONS),
        .example = "archivist bag verify store --state audit.jsonl --older-than 90d",
    },
    {
        .name = "bag extract",
        .run = run_bag_extract,
        .suggests_repair = true,
        .summary = "Restore a version of an item, or a bag's payload",
        .details = "A file appears only once its hash has matched. From a damaged item every "
                   "intact file is restored, and the others are named.",
        .operands = "STORE|BAG [ITEM] DEST",
        .least = 2,
        .most = 3,
        .options = OPTIONS(&OPT_ITEM_VERSION, &OPT_OVERWRITE),
        .example = "archivist bag extract store survey42 restored --version 1",
    },
    {
        .name = "bag cat",
        .run = run_bag_cat,
        .suggests_repair = true,
        .summary = "Check one file, and write it to standard output",
        .operands = "STORE|BAG [ITEM] FILE",
        .least = 2,
        .most = 3,
        .options = OPTIONS(&OPT_ITEM_VERSION),
        .output = OUTPUT_BYTES,
        .example = "archivist bag cat store survey42 notes.txt",
    },
    {
        .name = "bag ls",
        .run = run_bag_ls,
        .suggests_repair = true,
        .summary = "List items, one item's versions and blobs, or a bag's files",
        .operands = "STORE|BAG [ITEM]",
        .least = 1,
        .most = 2,
        .options = OPTIONS(&OPT_ITEM_VERSION),
        .output = OUTPUT_LISTING,
        .example = "archivist bag ls store survey42",
    },
    {
        .name = "bag delete",
        .run = run_bag_delete,
        .suggests_repair = true,
        .summary = "Remove blobs from every version, for good",
        .details = "The bundles that hold them are verified, and their other blobs copied to a new "
                   "one. They are removed only once that has been read back. 'bag ls' shows the "
                   "blobs' numbers.",
        .operands = "STORE ITEM BLOB...",
        .least = 3,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_CREATOR, &OPT_NOTE, &OPT_BUNDLE_SIZE, &OPT_DELETE_FORCE),
        .example = "archivist bag delete store survey42 2 --note 'withdrawn'",
    },
};

const struct command_group BAG_COMMANDS = { "Bendo tape bundles and BagIt bags", COMMANDS,
                                            COUNT_OF(COMMANDS) };
