/* archive.h: an archive as an audit knows it, and the row by which a format takes part. */
#ifndef ARCHIVIST_AUDIT_ARCHIVE_H
#define ARCHIVIST_AUDIT_ARCHIVE_H

#include "archivist/core/fs/tree.h"
#include "archivist/core/json/json.h"

#define AUDIT_KEEP_ENDING ".damaged" /* of the directory for what a repair replaces */

struct attestation;
struct audit;
struct repair;

enum {
    AUDIT_SIGNATURES = HASH_BIT(HASH_KINDS), /* among the algorithms */
    AUDIT_START_SIZE = 256,                  /* bytes of a file that formats are shown */
};

/* What one check read, and how. */
struct audit_facts {
    uint64_t bundles, files, bytes;
    unsigned algorithms; /* HASH_BITs */
    bool from_medium;
};

/* What the state remembers of an archive. It borrows from the state. */
struct audit_record {
    const char *path; /* absolute */
    const char *item; /* within the store at that path, or "" */
    const char *format;

    struct instant checked;
    enum status status;
    struct audit_facts facts;
    struct json fault;    /* the first error's words */
    struct json history;  /* of earlier results */
    struct json listing;  /* its files' names and sizes */
    struct json attested; /* the fingerprint of the attestation that it was held to */
    struct json notes;    /* an object, with whatever members the format keeps */

    bool forgotten, claimed; /* by --forget; by an archive of this run */
    uint32_t claimant;       /* the position of the first such among the run's archives */
};

/* The unit of an audit: what is due, checked and recorded as one. In a store that is an item. */
struct audit_archive {
    const struct audit_format *format;
    char *path; /* as the user would name it */
    const char *real_path, *item;
    const struct audit_record *record; /* NULL if it has never been checked */

    /* NULL unless the audit has attestations, and holds this archive to them. */
    char *name;
    const struct attestation *attestation; /* NULL too if there is none of that name */

    /* The format may set these. */
    void *source; /* archives of one format and source are verified together */
    bool in_other_shard;
    bool absent;      /* nothing of it is there to read */
    bool looks_whole; /* so that a record without a listing may take the present one */

    struct buf listing;
    struct error *failure;    /* instead of a format: why it could not even be looked at */
    bool is_repeat;           /* it was reached by an earlier path too */
    bool changed, lost_files; /* by its listing */
    bool stale, due, done;
};

/* A file or directory that may be an archive. */
struct audit_place {
    const char *path;
    struct medium *medium;
    bool is_dir;
    bool named;     /* by the user, and not merely come across */
    bool searching; /* what lies below it will be looked at too */

    const struct tree *entries; /* of a directory, or NULL */
    struct slice start;         /* of a file */
};

enum audit_ownership {
    AUDIT_FOREIGN, /* so it may be another archive */
    AUDIT_OWN,
    AUDIT_OWN_UNLISTED, /* it comes and goes, as a cache does */
};

struct audit_format {
    const char *name; /* in states, reports and JSON */

    /* A file with this ending is damaged if it lacks the magic number. If it has that and is not
     * recognised, it is some other zip, say. Both are NULL if the format has no lone files. */
    const char *ending;
    bool (*has_magic)(struct slice start);
    bool (*may_be_named)(const char *path); /* other names that are worth a look; may be NULL */
    bool reads_streams;                     /* a pipe or a device that is named is given to it */
    bool lies_in_archives; /* often enough to be looked for there without a search */

    /* Whether a place is such an archive, intact or not. */
    bool (*recognise)(const struct audit_place *place);

    /* Whether `entry`, which lies at `relative` in such a directory, is its own. NULL if everything
     * is. */
    enum audit_ownership (*owns)(const struct audit_place *entry, const char *relative);

    /* For a store: adds its items and lists their files. NULL if a place is one archive. */
    bool (*add_items)(struct audit *audit, const char *path, struct error *err);

    /* Checks the archives in order, for as long as audit_may_begin(), and calls audit_finish() for
     * each. Fails only if the audit cannot go on. */
    bool (*verify)(struct audit *audit, struct audit_archive *const *archives, size_t count,
                   struct error *err);

    /* Mends what it can, by the rules in repair/repair.h. */
    bool (*repair)(struct repair *repair, struct error *err);

    /* The rest is optional. The first reports what the names show of an archive that is not read.
     */
    void (*check_unread)(struct audit *audit, const struct audit_archive *archive);
    const struct fault *earlier_damage;
    bool (*sheds_files)(const char *path); /* whether this one does so in ordinary use */
};

#endif
