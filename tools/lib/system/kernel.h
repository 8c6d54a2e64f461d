/* SPDX-License-Identifier: GPL-2.0-only */
/* Why the kernel said no: an ioctl gives only a number, the log gives the cause. */
#ifndef MESHRAID_KERNEL_H
#define MESHRAID_KERNEL_H

#include <sys/types.h>

/* A descriptor for what is logged from now on, or -1, which the others accept. */
int kernel_log_open(void);

/* What device-mapper has logged about @mapped, with names for device numbers, or NULL. */
char *kernel_log_refusal(int log, dev_t mapped);

/* Says why the module of a target did not load, and what to do. Returns -1. */
int kernel_explain_missing(int log, const char *target);

#endif
