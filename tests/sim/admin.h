/* SPDX-License-Identifier: GPL-2.0-only */
/* What a careful admin does. Power may fail during any of it but admin_mend(). */
#ifndef SIM_ADMIN_H
#define SIM_ADMIN_H

#include "array.h"

/* Start the array, which must succeed. It follows the advice of a refusal. */
void admin_start(void);

/* Clear away what a power cut, or too many failures, has left of the device. */
void admin_clear_wreck(void);

/* Judge the status, and restart an array that has stopped. False if power has failed. */
bool admin_look(struct status *status);

/* Swap in @table if it loads. */
bool admin_reload(const struct table *table);

/* Plug a disk in again, or wake it. The next table has it. */
void admin_bring_back(unsigned int slot);

/* Wait until no background work is left. False if the array has stopped or power has failed. */
bool admin_await_idle(struct status *status);

/* Bring back or replace everything, overwrite what is lost, and see that nothing is amiss. */
void admin_mend(void);

/* Wait until the array is at rest, and see that its whole lines XOR to zero on the disks. */
void admin_audit(void);

#endif
