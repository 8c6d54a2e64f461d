// SPDX-License-Identifier: GPL-2.0-only
/*
 * A reboot suspends no mapped device. The kernel calls its reboot notifiers, and
 * then shuts the drivers down one by one, which looks like members failing. So the
 * notifier makes the array clean, and after it no member is written.
 */
#include <linux/reboot.h>
#include <linux/sched.h>

#include "base/log.h"
#include "member/claim.h"
#include "target/reboot.h"
#include "target/restart.h"

#define PATIENCE	(10 * HZ)

static bool leave_clean(struct meshr_array *array)
{
	if (!meshr_restart_call_off(array, PATIENCE))
		return false;
	meshr_background_freeze(array->background);
	return meshr_control_close(array->control, PATIENCE);
}

/* If a member hangs, the seal is to the array what a power cut would be. */
static int going_down(struct notifier_block *block, unsigned long action, void *unused)
{
	struct meshr_array *array = container_of(block, struct meshr_array, reboot);

	/* A hibernation image is already taken, and would wake up to newer superblocks. */
	if (current->flags & PF_SUSPEND_TASK)
		return NOTIFY_DONE;

	if (!leave_clean(array))
		meshr_warn(array, "a member does not answer, so the array is not left clean; the next start will recover it");
	WRITE_ONCE(array->members->sealed, true);
	return NOTIFY_DONE;
}

/*
 * What is stacked on the array must finish its writes first. The notifiers of md,
 * bcache and dm-integrity have the highest priorities. Among arrays, the one that
 * was made last goes first, however often either has been reloaded.
 */
void meshr_reboot_watch(struct meshr_array *array)
{
	if (!array->spec.writable || !array->serving)
		return;
	array->reboot.notifier_call = going_down;
	array->reboot.priority = meshr_claim_rank(array->claim);
	register_reboot_notifier(&array->reboot);
}

void meshr_reboot_unwatch(struct meshr_array *array)
{
	unregister_reboot_notifier(&array->reboot);
}
