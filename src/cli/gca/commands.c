/* The table of gca commands. */
#include "handlers.h"

static const struct command COMMANDS[] = {
    {
        .name = "gca pack",
        .run = run_gca_pack,
        .summary = "Pack a directory into buckets and a manifest",
        .details =
            "Without --update, OUT must be new or empty. It appears whole or not at all, and is no "
            "more open than SRC. "
            "Permissions, owners, times, links, holes, ACLs and extended attributes are kept.",
        .operands = "SRC OUT",
        .least = 2,
        .most = 2,
        .options = OPTIONS(&OPT_UPDATE, &OPT_REHASH, &OPT_ALLOW_EMPTY, &OPT_BUCKETS, &OPT_CODEC,
                           &OPT_LEVEL, &OPT_DICTIONARY, EXCLUDE_OPTIONS, &OPT_PACK_DRY_RUN),
        .example = "archivist gca pack photos photos.pack --exclude '*.tmp'",
    },
    {
        .name = "gca unpack",
        .run = run_gca_unpack,
        .suggests_repair = true,
        .summary = "Restore a pack, or some paths from it",
        .details = "A file appears only once its hash has matched. From a damaged pack every "
                   "intact file is restored, and the others are named. Without a manifest, the "
                   "names come from the buckets' indexes.",
        .operands = "PACKED|FILE.gca DEST [PATH|GLOB]...",
        .least = 2,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_SNAPSHOT, &OPT_OVERWRITE, &OPT_PRIVILEGES),
        .example = "archivist gca unpack photos.pack restored 2024/june",
    },
    {
        .name = "gca verify",
        .run = run_gca_verify,
        .suggests_repair = true,
        .summary = "Check a pack with all its snapshots, or a lone bucket",
        .details = "By default it holds the manifest against the buckets' indexes, and reads no "
                   "file's data.",
        .operands = "PACKED|FILE.gca",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_FULL, MEDIUM_OPTIONS),
        .example = "archivist gca verify photos.pack --full",
    },
    {
        .name = "gca ls",
        .run = run_gca_ls,
        .suggests_repair = true,
        .summary = "List what a pack holds, or some paths of it",
        .operands = "PACKED [PATH|GLOB]...",
        .least = 1,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_SNAPSHOT),
        .output = OUTPUT_LISTING,
        .example = "archivist gca ls photos.pack",
    },
    {
        .name = "gca cat",
        .run = run_gca_cat,
        .suggests_repair = true,
        .summary = "Check one file, and write it to standard output",
        .operands = "PACKED PATH",
        .least = 2,
        .most = 2,
        .options = OPTIONS(&OPT_SNAPSHOT),
        .output = OUTPUT_BYTES,
        .example = "archivist gca cat photos.pack notes.txt",
    },
    {
        .name = "gca log",
        .run = run_gca_log,
        .suggests_repair = true,
        .summary = "List a pack's snapshots",
        .operands = "PACKED",
        .least = 1,
        .most = 1,
        .output = OUTPUT_LISTING,
        .example = "archivist gca log photos.pack",
    },
    {
        .name = "gca diff",
        .run = run_gca_diff,
        .summary = "Compare a pack's contents with a directory",
        .details = "Reads every file on both sides, and lists what DIR has added, removed or "
                   "changed. The status is 13 if there is anything, and 0 only if the pack can "
                   "give every file back. Modes, owners and times are not compared.",
        .operands = "PACKED DIR",
        .least = 2,
        .most = 2,
        .options = OPTIONS(&OPT_SNAPSHOT, EXCLUDE_OPTIONS, MEDIUM_OPTIONS),
        .output = OUTPUT_LISTING,
        .example = "archivist gca diff photos.pack photos",
    },
    {
        .name = "gca prune",
        .run = run_gca_prune,
        .summary = "Drop a pack's older snapshots, and free their space",
        .details = "The others keep their numbers. A bucket that holds anything of the dropped "
                   "ones alone is written anew without it.",
        .operands = "PACKED",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_KEEP_LAST),
        .example = "archivist gca prune photos.pack --keep-last 30",
    },
};

const struct command_group GCA_COMMANDS = { "Directories packed into buckets (GCA1)", COMMANDS,
                                            COUNT_OF(COMMANDS) };
