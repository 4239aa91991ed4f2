/* faults.h: what only an audit with a state or attestations, or a repair, can find. */
#ifndef ARCHIVIST_AUDIT_FAULTS_H
#define ARCHIVIST_AUDIT_FAULTS_H

#include "archivist/core/error.h"

extern const struct fault FAULT_VANISHED;
extern const struct fault FAULT_NOTHING_HERE;
extern const struct fault FAULT_EARLIER_DAMAGE;
extern const struct fault FAULT_FILES_LOST;
extern const struct fault FAULT_COPY_UNUSABLE;
extern const struct fault FAULT_REWRITTEN;
extern const struct fault FAULT_ROLLED_BACK;
extern const struct fault FAULT_NOT_ATTESTED;
extern const struct fault FAULT_GROWN;
extern const struct fault FAULT_SHARD_MISSING;
extern const struct fault FAULT_UNFINISHED;

/* Stands for whatever an earlier audit found, with its status. */
const struct fault *audit_recorded_fault(enum status status);

/* The words to add to a finding's hint, or NULL if a repair would not help or the hint says so. */
const char *audit_repair_advice(const struct error *what);

#endif
