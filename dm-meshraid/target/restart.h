/* SPDX-License-Identifier: GPL-2.0-only */
/* Starting a table, for device-mapper or because an heir is to take its slot. These sleep. */
#ifndef MESHR_RESTART_H
#define MESHR_RESTART_H

#include "target/array.h"

void meshr_restart_init(struct meshr_array *array);

/* For preresume. */
void meshr_resume(struct meshr_array *array);

/* For a reboot: the same as the next, but give up after @timeout, and return false. */
bool meshr_restart_call_off(struct meshr_array *array, unsigned long timeout);

/* A suspend begins, and a restart that is under way has ended on return; it is called off. */
void meshr_restart_forbid(struct meshr_array *array);
void meshr_restart_allow(struct meshr_array *array);

#endif
