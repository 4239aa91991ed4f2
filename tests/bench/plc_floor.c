/* The least work that sealing and verifying bundles can take, on one thread, with none of
 * archivist's code. Prints the CPU seconds of that work alone: reading the input is left out.
 *
 *   plc_floor seal DUMP         hash, compress, hash the result, and parse each line with cJSON
 *   plc_floor verify BUNDLE...  hash, decompress, hash the result */
#include <cJSON.h>
#include <err.h>
#include <fcntl.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <zstd.h>

enum {
    FRAME_LINES = 100
};

static char room[1 << 20];
static unsigned char digest[SHA256_DIGEST_LENGTH];

static void hash(const void *data, size_t len)
{
    if (ZSTD_isError(len))
        errx(1, "%s", ZSTD_getErrorName(len));
    SHA256(data, len, digest);
}

static void seal(const char *at, const char *end)
{
    ZSTD_CCtx *zstd = ZSTD_createCCtx();

    while (at < end) {
        const char *frame = at;

        for (int i = 0; i < FRAME_LINES && at < end; i++) {
            const char *newline = memchr(at, '\n', (size_t)(end - at));
            cJSON *line = newline ? cJSON_ParseWithLength(at, (size_t)(newline - at)) : NULL;

            if (!line)
                errx(1, "not JSON Lines");
            cJSON_Delete(line);
            at = newline + 1;
        }
        hash(frame, (size_t)(at - frame));
        hash(room, ZSTD_compressCCtx(zstd, room, sizeof room, frame, (size_t)(at - frame), 1));
    }
    ZSTD_freeCCtx(zstd);
}

static void verify(const char *at, const char *end)
{
    ZSTD_DCtx *zstd = ZSTD_createDCtx();

    for (size_t len; at < end; at += len) {
        len = ZSTD_findFrameCompressedSize(at, (size_t)(end - at));
        hash(at, len);
        hash(room, ZSTD_decompressDCtx(zstd, room, sizeof room, at, len));
    }
    ZSTD_freeDCtx(zstd);
}

int main(int argc, char **argv)
{
    clock_t spent = 0;

    for (int i = 2; i < argc; i++) {
        int fd = open(argv[i], O_RDONLY);
        struct stat info;

        if (fd < 0 || fstat(fd, &info) != 0)
            err(1, "%s", argv[i]);
        char *data = mmap(NULL, (size_t)info.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0);
        if (data == MAP_FAILED)
            err(1, "%s", argv[i]);

        clock_t start = clock();
        (strcmp(argv[1], "seal") == 0 ? seal : verify)(data, data + info.st_size);
        spent += clock() - start;
        munmap(data, (size_t)info.st_size);
        close(fd);
    }
    printf("%f\n", (double)spent / CLOCKS_PER_SEC);
    return 0;
}
