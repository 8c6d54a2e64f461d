/* SPDX-License-Identifier: GPL-2.0-only */
/* Reboot notifiers. No story has a reboot, so none is ever called. */
#ifndef SIM_REBOOT_H
#define SIM_REBOOT_H

#include "threads.h"

#define NOTIFY_DONE	0
#define PF_SUSPEND_TASK	1U
#define current		thread_task()

struct notifier_block {
	int (*notifier_call)(struct notifier_block *block, unsigned long action, void *data);
	int priority;
};

#define register_reboot_notifier(block)		((void)(block), thread_might_sleep())
#define unregister_reboot_notifier(block)	((void)(block), thread_might_sleep())

#endif
