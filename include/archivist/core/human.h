/* human.h: figures and names as people like to read them. */
#ifndef ARCHIVIST_CORE_HUMAN_H
#define ARCHIVIST_CORE_HUMAN_H

#include "archivist/core/buf.h"

struct human {
    char text[64];
};

struct human human_number(uint64_t n);                  /* 21,500 */
struct human human_count(uint64_t n, const char *noun); /* 1 bundle, 2 entries */
struct human human_size(uint64_t bytes);                /* 7.2 MB */
struct human human_duration(uint64_t seconds);          /* 3 h 20 min */

/* Appends text with \xNN in place of whatever could control a terminal, or disguise a name. */
void human_escape(struct buf *out, struct slice text);

#endif
