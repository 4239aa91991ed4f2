/* Publishes into a folder. Each name has a directory and a lock of its own; what they share is
 * written under the lock of the log's directory. */
#include <errno.h>
#include <stdlib.h>

#include "archivist/core/fs/staged.h"
#include "archivist/core/fs/subdir.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/ipld/car.h"
#include "folder.h"
#include "replica.h"

/* Seconds. Another writer holds the shared lock only for two small files. */
static const double LOCK_WAIT = 10;
static const double LOCK_POLL = 0.02;

/* Never through a symlink, since others may write here. */
static bool enter(const struct dir *parent, const char *name, struct dir *dir, struct error *err)
{
    struct subdir below = { .root = parent, .create_mode = 0777 };
    bool ok = subdir_enter(&below, slice_str(name), err) != NULL;

    *dir = below.here;
    below.here = (struct dir){ 0 };
    subdir_close(&below);
    return ok && dir_sync(parent, err);
}

static bool claim(struct service *s, const struct peer_id *name, struct error *err)
{
    struct dir top = { 0 };
    bool ok = dir_create(&top, path_of(s->base).text, err) &&
              enter(&top, cid_text(cid_bytes(&s->network->dcid.cid)).text, &s->log_dir, err) &&
              enter(&s->log_dir, peer_id_name(name).text, &s->name_dir, err);

    dir_close(&top);
    return ok && dir_lock(&s->name_dir, err) && staged_remove_leftovers(&s->name_dir, err);
}

/* rsync and web caches take a file with the same size and the same second for the same file. */
static bool date_after_predecessor(const struct staged *staged, struct error *err)
{
    struct stat old;
    struct stat new;

    if (fstatat(staged->dir->fd, staged->name, &old, 0) != 0 || fstat(staged->file.fd, &new) != 0 ||
        new.st_mtime > old.st_mtime)
        return true;

    const struct timespec times[2] = { { .tv_nsec = UTIME_OMIT }, { .tv_sec = old.st_mtime + 1 } };
    return futimens(staged->file.fd, times) == 0 || errno == EPERM ||
           error_os(err, staged->file.path.text, "set the time");
}

/* Leaves a file alone if it is right, and so mends one that is not. `name` as for folder_read(). */
static bool put_file(struct service *s, const struct peer_id *name, const char *file,
                     struct slice contents, struct error *err)
{
    const struct dir *dir = name ? &s->name_dir : &s->log_dir;
    struct staged staged = { 0 };

    if (folder_read(s, name, file, contents.len, err) &&
        slice_equal(buf_slice(&s->reply.body), contents))
        return dir_sync(dir, err); /* its writer may have died before it did that */

    bool ok = staged_create_as(&staged, dir, file, STAGED_LOCKED, err) &&
              file_write(&staged.file, contents, err) && date_after_predecessor(&staged, err) &&
              staged_commit(&staged, STAGED_REPLACE, err);
    staged_discard(&staged);
    return ok;
}

static bool add_name(void *names, const char *name, struct error *err)
{
    struct peer_id peer;

    return !peer_id_parse(slice_str(name), &peer) || map_insert(names, slice_str(name), NULL, err);
}

/* The list is the directory's, for hosts that show none. */
static bool put_names(struct service *s, struct error *err)
{
    struct map names = { 0 };
    struct buf text = { 0 };
    size_t *sorted = dir_each(&s->log_dir, add_name, &names, err) ? map_sorted(&names, err) : NULL;

    for (size_t i = 0; sorted && i < map_count(&names); i++)
        buf_printf(&text, "%.*s\n", SLICE_ARGS(map_key(&names, sorted[i])));

    bool ok =
        sorted && buf_check(&text, err) && put_file(s, NULL, FOLDER_NAMES, buf_slice(&text), err);
    free(sorted);
    buf_free(&text);
    map_free(&names);
    return ok;
}

static bool wait_for_lock(const struct dir *dir, struct error *err)
{
    double deadline = monotonic_seconds() + LOCK_WAIT;

    while (!dir_lock(dir, err)) {
        if (err->fault != &FAULT_LOCKED || monotonic_seconds() > deadline ||
            !interrupt_sleep(LOCK_POLL, err))
            return false;
    }
    return true;
}

static bool put_shared_files(struct service *s, const struct upload *upload, struct error *err)
{
    const struct block *manifest = block_set_find(upload->blocks, cid_bytes(&s->network->manifest));
    struct dir lock = { 0 };
    bool ok = dir_open(&lock, s->log_dir.path.text, err) && wait_for_lock(&lock, err) &&
              put_file(s, NULL, FOLDER_MANIFEST, manifest->data, err) && put_names(s, err);

    dir_close(&lock);
    return ok;
}

struct pruning {
    struct service *folder;
    const struct upload *upload;
    struct folder_car_name newest, current;
};

static bool is_within(struct slice bytes, const struct block_set *blocks)
{
    struct car car;
    struct block block;
    struct error unreadable;

    if (!car_open(&car, bytes, &unreadable))
        return false;
    while (car.rest.len > 0) {
        if (!car_next(&car, &block, &unreadable) ||
            (!block_set_find(blocks, block.cid) && !replica_is_index(block.data)))
            return false;
    }
    return true;
}

static bool remove_if_superseded(void *context, const char *file, struct error *err)
{
    const struct pruning *p = context;
    struct service *s = p->folder;
    struct slice stem = slice_str(file);
    struct cid root;

    if (!slice_ends(stem, SLICE(FOLDER_CAR)) ||
        !cid_parse(slice_of(stem.data, stem.len - strlen(FOLDER_CAR)), &root))
        return true;
    if (strcmp(file, p->newest.text) == 0 || strcmp(file, p->current.text) == 0)
        return true;
    if (!folder_read(s, &p->upload->provider->peer, file, p->upload->car.len, err))
        return !service_error_is_fatal(err);
    return !is_within(buf_slice(&s->reply.body), p->upload->blocks) ||
           dir_remove(&s->name_dir, file, err);
}

/* Removes the replicas that the new one holds in full. The one that the record points at stays for
 * a reader who has just got that record. */
static bool prune(struct service *s, const struct upload *upload, struct error *err)
{
    struct zzzync_provider current = { .peer = upload->provider->peer };
    struct ipns_record record;
    struct slice bytes;

    if (!folder_get_record(s, &current.peer, &bytes, err))
        return false;
    if (!ipns_authenticate(bytes, &current.peer, &record, err) ||
        !ipns_target(&record, &current.replica, err))
        return true;

    struct pruning p = { s, upload, folder_car_name(upload->provider), folder_car_name(&current) };
    return dir_each(&s->name_dir, remove_if_superseded, &p, err);
}

static bool upload(struct service *s, const struct upload *replica, struct error *err)
{
    const struct zzzync_provider *provider = replica->provider;

    return put_file(s, &provider->peer, folder_car_name(provider).text, replica->car, err) &&
           put_shared_files(s, replica, err) && prune(s, replica, err);
}

static bool put_record(struct service *s, const struct peer_id *name, struct slice record,
                       struct error *err)
{
    return put_file(s, name, FOLDER_RECORD, record, err);
}

const struct service_kind FOLDER = {
    &(const struct advertiser){ .find = folder_find },
    &(const struct namer){ .get = folder_get_record, .put = put_record },
    &(const struct host){ .get_car = folder_get_car, .claim = claim, .upload = upload },
};
