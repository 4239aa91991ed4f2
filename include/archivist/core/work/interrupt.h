/* interrupt.h: the request to stop, which long jobs poll so that they can end tidily. */
#ifndef ARCHIVIST_CORE_WORK_INTERRUPT_H
#define ARCHIVIST_CORE_WORK_INTERRUPT_H

#include "archivist/core/error.h"

/* A signal handler. */
void interrupt_request(int signal_number);

/* The signal that asked us to stop, or 0. */
int interrupt_signal(void);

/* Fails with FAULT_INTERRUPTED once a stop has been requested. */
bool interrupt_check(struct error *err);

/* Waits, unless or until a stop is requested. */
bool interrupt_sleep(double seconds, struct error *err);

#endif
