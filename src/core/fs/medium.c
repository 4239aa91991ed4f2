/* Direct reads must be aligned, and are only quick when large. Callers' reads are neither, so they
 * are served from a few extents, while a thread fetches the next extent of each file. */
#include "archivist/core/fs/medium.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../work/thread.h"
#include "archivist/core/buf.h"
#include "archivist/core/work/throttle.h"
#include "uncached.h"

enum {
    EXTENTS = 2 * MEDIUM_STREAMS,
    SMALL_FILE = 128 * 1024, /* is read whole, whichever part is asked for */
    HUGE_PAGE = 2 << 20,
    READS_PER_SECOND = 8, /* at least, under a limit, so that it holds for each second */
};

struct medium_file {
    struct medium *medium;
    struct medium_file *next;
    struct uncached in;
    struct stat info;
    unsigned users;

    bool forward;
    uint64_t frontier;      /* where the next forward read starts */
    struct extent *pending; /* the forward read that has not ended yet */
};

struct extent {
    struct medium_file *file; /* NULL if the extent is free */
    uint64_t offset;
    size_t size, got, given;
    enum {
        EXTENT_QUEUED,
        EXTENT_LOADING,
        EXTENT_READY,
        EXTENT_FAILED
    } state;
    bool passed; /* its last byte has been given */
    unsigned copiers;
    uint64_t used_at;
    char *data;
};

struct medium {
    bool cached;
    size_t read_size;
    struct throttle throttle;
    _Atomic uint64_t unassured_reads;

    pthread_mutex_t mutex; /* guards everything below, and what changes in files and extents */
    pthread_cond_t changed, queued;
    struct medium_file *files;
    struct extent extents[EXTENTS];
    uint64_t clock;
    pthread_t prefetcher;
    bool has_prefetcher, closing;
};

static uint64_t align_down(uint64_t n)
{
    return n - n % UNCACHED_ALIGN;
}

static uint64_t align_up(uint64_t n)
{
    return align_down(n + UNCACHED_ALIGN - 1);
}

static uint64_t size_of(const struct medium_file *file)
{
    return (uint64_t)file->info.st_size;
}

/* Every read of the device comes through here, without the mutex. */
static bool read_aligned(struct medium_file *file, char *into, size_t size, uint64_t offset,
                         size_t *got, struct error *err)
{
    bool assured;

    if (!throttle_wait(&file->medium->throttle, MIN(size, size_of(file) - offset), err))
        return false;

    ssize_t n = uncached_read(&file->in, into, size, offset, &assured);
    if (n < 0)
        return error_os(err, NULL, "read");
    file->medium->unassured_reads += !assured;
    *got = MIN((size_t)n, size_of(file) - offset);
    return true;
}

static bool allocate(struct extent *extent)
{
    if (!extent->data && (extent->data = aligned_alloc(HUGE_PAGE, MEDIUM_READ)))
        madvise(extent->data, MEDIUM_READ, MADV_HUGEPAGE); /* fewer pages to pin for each read */
    return extent->data != NULL;
}

/* Lets go of the mutex meanwhile. Whoever needs a failed extent reads again, and gets the error. */
static void load(struct medium *medium, struct extent *extent)
{
    struct medium_file *file = extent->file;
    struct error ignored;
    size_t got = 0;

    extent->state = EXTENT_LOADING;
    pthread_mutex_unlock(&medium->mutex);
    bool ok = allocate(extent) &&
              read_aligned(file, extent->data, extent->size, extent->offset, &got, &ignored);
    pthread_mutex_lock(&medium->mutex);
    extent->got = got;
    extent->state = ok ? EXTENT_READY : EXTENT_FAILED;
    if (file->pending == extent)
        file->pending = NULL;
    pthread_cond_broadcast(&medium->changed);
}

static void *prefetch(void *argument)
{
    struct medium *medium = argument;

    pthread_mutex_lock(&medium->mutex);
    while (!medium->closing) {
        struct extent *oldest = NULL;

        for (struct extent *e = medium->extents; e < medium->extents + EXTENTS; e++) {
            if (e->file && e->state == EXTENT_QUEUED && (!oldest || e->used_at < oldest->used_at))
                oldest = e;
        }
        if (oldest)
            load(medium, oldest);
        else
            pthread_cond_wait(&medium->queued, &medium->mutex);
    }
    pthread_mutex_unlock(&medium->mutex);
    return NULL;
}

/* What it would cost to reuse an extent, from least to most. */
enum worth {
    WORTH_NOTHING,
    WORTH_MEMORY, /* it has never been used */
    WORTH_LITTLE,
    WORTH_A_READ,
    WORTH_KEEPING,
};

static enum worth worth_of(const struct extent *extent)
{
    if (!extent->file)
        return extent->data ? WORTH_NOTHING : WORTH_MEMORY;
    if (extent->state < EXTENT_READY || extent->copiers > 0)
        return WORTH_KEEPING;
    if (!extent->passed)
        return WORTH_A_READ;
    return extent->given >= extent->got ? WORTH_NOTHING : WORTH_LITTLE;
}

/* Queues a read of about `size` bytes, unless every extent is worth more than `most`. */
static struct extent *claim(struct medium_file *file, uint64_t offset, uint64_t size,
                            enum worth most)
{
    struct medium *medium = file->medium;
    struct extent *best = medium->extents;

    for (struct extent *e = best + 1; e < medium->extents + EXTENTS; e++) {
        if (worth_of(e) != worth_of(best) ? worth_of(e) < worth_of(best)
                                          : e->used_at < best->used_at)
            best = e;
    }
    if (worth_of(best) > most)
        return NULL;
    size = MIN(MIN(size, medium->read_size), size_of(file) - offset);
    *best = (struct extent){ .file = file,
                             .offset = offset,
                             .size = (size_t)align_up(size),
                             .state = EXTENT_QUEUED,
                             .used_at = ++medium->clock,
                             .data = best->data };
    return best;
}

static struct extent *claim_frontier(struct medium_file *file, enum worth most)
{
    if (!file->pending && (file->pending = claim(file, file->frontier, MEDIUM_READ, most)))
        file->frontier += file->pending->size;
    return file->pending;
}

static bool holds(const struct extent *extent, const struct medium_file *file, uint64_t offset)
{
    return extent->file == file && offset >= extent->offset &&
           offset - extent->offset < extent->size;
}

/* The extent that holds `offset`, or the one that must be read before it. NULL if all are busy. */
static struct extent *next_extent(struct medium_file *file, uint64_t offset, uint64_t wanted)
{
    for (struct extent *e = file->medium->extents; e < file->medium->extents + EXTENTS; e++) {
        if (holds(e, file, offset))
            return e;
    }
    if (size_of(file) <= MIN(SMALL_FILE, file->medium->read_size))
        return claim(file, 0, SMALL_FILE, WORTH_A_READ);
    if (!file->forward || offset < file->frontier)
        return claim(file, align_down(offset), offset % UNCACHED_ALIGN + MIN(wanted, MEDIUM_READ),
                     WORTH_A_READ);
    if (!file->pending && offset - file->frontier >= MEDIUM_REACH)
        file->frontier = align_down(offset);
    return claim_frontier(file, WORTH_A_READ);
}

static struct extent *await_extent(struct medium_file *file, uint64_t offset, uint64_t wanted)
{
    struct medium *medium = file->medium;

    for (;;) {
        struct extent *extent = next_extent(file, offset, wanted);

        if (!extent || extent->state == EXTENT_LOADING)
            pthread_cond_wait(&medium->changed, &medium->mutex);
        else if (extent->state == EXTENT_QUEUED)
            load(medium, extent);
        else
            return extent;
    }
}

static void read_ahead(struct medium_file *file)
{
    struct medium *medium = file->medium;

    if (file->frontier >= size_of(file))
        return;
    if (!medium->has_prefetcher)
        medium->has_prefetcher = thread_start(&medium->prefetcher, prefetch, medium);
    if (claim_frontier(file, WORTH_LITTLE))
        pthread_cond_signal(&medium->queued);
}

/* One bad sector fails a whole extent. Read only what is needed, so that it spoils no more. */
static bool read_narrowly(struct medium_file *file, uint64_t offset, void *into, size_t cap,
                          size_t *got, struct error *err)
{
    size_t skip = offset % UNCACHED_ALIGN;
    size_t size = (size_t)align_up(skip + MIN(cap, SMALL_FILE));
    char *room = aligned_alloc(UNCACHED_ALIGN, size);

    if (!room)
        return error_no_memory(err);

    bool ok = read_aligned(file, room, size, offset - skip, got, err);
    if (ok) {
        *got = *got > skip ? MIN(*got - skip, cap) : 0;
        memcpy(into, room + skip, *got);
    }
    free(room);
    return ok;
}

static bool read_cached(struct medium_file *file, uint64_t offset, void *into, size_t cap,
                        size_t *got, struct error *err)
{
    ssize_t n;

    while ((n = pread(file->in.fd, into, MIN(cap, file->medium->read_size), (off_t)offset)) < 0) {
        if (errno != EINTR)
            return error_os(err, NULL, "read");
    }
    *got = (size_t)n;
    return throttle_wait(&file->medium->throttle, *got, err);
}

bool medium_read(struct medium_file *file, uint64_t offset, uint64_t wanted, void *into, size_t cap,
                 size_t *got, struct error *err)
{
    struct medium *medium = file->medium;

    *got = 0;
    if (medium->cached)
        return read_cached(file, offset, into, cap, got, err);
    if (offset >= size_of(file))
        return true;

    pthread_mutex_lock(&medium->mutex);
    struct extent *extent = await_extent(file, offset, wanted);
    size_t skip = (size_t)(offset - extent->offset);
    bool failed = extent->state == EXTENT_FAILED;

    extent->copiers++;
    extent->used_at = ++medium->clock;
    if (!failed && file->frontier == extent->offset + extent->size)
        read_ahead(file);
    pthread_mutex_unlock(&medium->mutex);

    if (skip < extent->got) {
        *got = MIN(cap, extent->got - skip);
        memcpy(into, extent->data + skip, *got);
    }

    pthread_mutex_lock(&medium->mutex);
    extent->given += *got;
    extent->passed |= skip + cap >= (failed ? extent->size : extent->got);
    if (--extent->copiers == 0)
        pthread_cond_broadcast(&medium->changed);
    pthread_mutex_unlock(&medium->mutex);
    return !failed || read_narrowly(file, offset, into, cap, got, err);
}

void medium_read_forward(struct medium_file *file)
{
    pthread_mutex_lock(&file->medium->mutex);
    file->forward = true;
    pthread_mutex_unlock(&file->medium->mutex);
}

void medium_prefetch(struct medium_file *file)
{
    struct medium *medium = file->medium;
    size_t in_use = 0;

    pthread_mutex_lock(&medium->mutex);
    for (size_t i = 0; i < EXTENTS; i++)
        in_use += medium->extents[i].file != NULL;
    file->forward = true;

    /* The other extents are for the files that are being read now. */
    if (!medium->cached && file->frontier == 0 && in_use < EXTENTS - MEDIUM_STREAMS)
        read_ahead(file);
    pthread_mutex_unlock(&medium->mutex);
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

/* Gives the file that is open already, or else lists `own`, which may be NULL, and gives that. */
static struct medium_file *share(struct medium *medium, const struct stat *info,
                                 struct medium_file *own)
{
    pthread_mutex_lock(&medium->mutex);
    struct medium_file **link = &medium->files;
    while (*link && !is_same_file(&(*link)->info, info))
        link = &(*link)->next;
    if (!*link)
        *link = own;

    struct medium_file *file = *link;
    if (file)
        file->users++;
    pthread_mutex_unlock(&medium->mutex);
    return file;
}

static struct medium_file *start_file(struct medium *medium, int fd, const struct stat *info,
                                      struct error *err)
{
    struct medium_file *own = mem_alloc(1, sizeof *own, err);

    if (!own)
        return NULL;
    *own = (struct medium_file){ .medium = medium, .in = { .fd = fd }, .info = *info };
    if (!medium->cached)
        uncached_start(&own->in, fd);

    struct medium_file *file = share(medium, info, own);
    if (file != own)
        free(own);
    return file;
}

bool medium_attach(struct medium *medium, int *fd, struct medium_file **file, struct error *err)
{
    struct stat info;

    *file = NULL;
    if (medium->cached && medium->throttle.rate == 0)
        return true;
    if (fstat(*fd, &info) != 0)
        return error_os(err, NULL, "examine");
    if (!S_ISREG(info.st_mode)) {
        medium->unassured_reads += !S_ISDIR(info.st_mode);
        return true;
    }

    /* Starting a file may bring a page of it into the cache, under the reads of its other users. */
    *file = share(medium, &info, NULL);
    if (!*file && !(*file = start_file(medium, *fd, &info, err)))
        return false;
    if ((*file)->in.fd != *fd) {
        close(*fd);
        *fd = (*file)->in.fd;
    }
    return true;
}

static void unlist(struct medium *medium, struct medium_file *file)
{
    struct medium_file **link = &medium->files;

    while (*link != file)
        link = &(*link)->next;
    *link = file->next;
    while (file->pending && file->pending->state == EXTENT_LOADING)
        pthread_cond_wait(&medium->changed, &medium->mutex);
    for (struct extent *e = medium->extents; e < medium->extents + EXTENTS; e++) {
        if (e->file == file)
            e->file = NULL;
    }
    pthread_cond_broadcast(&medium->changed);
}

void medium_detach(struct medium_file *file)
{
    struct medium *medium = file->medium;

    pthread_mutex_lock(&medium->mutex);
    bool was_last = --file->users == 0;
    if (was_last)
        unlist(medium, file);
    pthread_mutex_unlock(&medium->mutex);
    if (!was_last)
        return;
    close(file->in.fd);
    free(file);
}

struct medium *medium_new(const struct medium_options *options, struct error *err)
{
    struct medium *medium = mem_alloc(1, sizeof *medium, err);
    uint64_t limited = align_up(options->rate / READS_PER_SECOND + 1);

    if (!medium)
        return NULL;
    medium->cached = options->cached;
    medium->read_size = options->rate > 0 ? (size_t)MIN(limited, MEDIUM_READ) : MEDIUM_READ;
    throttle_start(&medium->throttle, options->rate);
    medium->mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    medium->changed = medium->queued = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    return medium;
}

void medium_free(struct medium *medium)
{
    if (!medium)
        return;
    pthread_mutex_lock(&medium->mutex);
    medium->closing = true;
    pthread_cond_signal(&medium->queued);
    pthread_mutex_unlock(&medium->mutex);
    if (medium->has_prefetcher)
        pthread_join(medium->prefetcher, NULL);
    for (size_t i = 0; i < EXTENTS; i++)
        free(medium->extents[i].data);
    free(medium);
}

bool medium_bypasses_cache(const struct medium *medium)
{
    return medium && !medium->cached;
}

uint64_t medium_unassured_reads(const struct medium *medium)
{
    return medium->unassured_reads;
}

void medium_note_unassured_read(struct medium *medium)
{
    medium->unassured_reads++;
}

bool medium_pace(struct medium *medium, uint64_t bytes, struct error *err)
{
    return throttle_wait(&medium->throttle, bytes, err);
}
