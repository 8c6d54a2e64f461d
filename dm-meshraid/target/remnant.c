// SPDX-License-Identifier: GPL-2.0-only
/*
 * A hung device keeps using the memory of its requests. The destructor cannot wait
 * for it, since it runs within the successor's resume, or a removal. So such a table
 * stays behind as a remnant: it keeps its memory, the module and the hung devices,
 * and its claim tells later tables not to use them. Later tables send such a device
 * nothing, so remnants do not pile up.
 */
#include <linux/module.h>

#include "member/device.h"
#include "target/remnant.h"

#define PERIOD	(HZ / 10)

static DEFINE_MUTEX(remnants_lock);
static LIST_HEAD(remnants);

static void free_array(struct meshr_array *array)
{
	if (array->members)
		meshr_array_unbuild(array);
	if (array->claim)
		meshr_claim_release(array->claim);
	if (array->members)
		meshr_members_free(array->members);
	meshr_free(array->last_status);
	meshr_free(array);
}

static void reap(struct work_struct *work)
{
	struct meshr_array *array, *next;

	mutex_lock(&remnants_lock);
	list_for_each_entry_safe(array, next, &remnants, remnant) {
		if (!meshr_members_close_idle(array->members))
			continue;
		list_del(&array->remnant);
		free_array(array);
		module_put(THIS_MODULE);
	}
	if (!list_empty(&remnants))
		schedule_delayed_work(to_delayed_work(work), PERIOD);
	mutex_unlock(&remnants_lock);
}

static DECLARE_DELAYED_WORK(reaper, reap);

void meshr_array_retire(struct meshr_array *array)
{
	if (!array->members || meshr_members_close(array->members, array->ti)) {
		free_array(array);
		return;
	}

	meshr_events_close(&array->events);
	if (array->claim)
		meshr_claim_retire(array->claim);
	array->ti = NULL;
	__module_get(THIS_MODULE);

	mutex_lock(&remnants_lock);
	list_add(&array->remnant, &remnants);
	schedule_delayed_work(&reaper, PERIOD);
	mutex_unlock(&remnants_lock);
}

/* The reaper may have dropped the module's last reference, and not yet have returned. */
void meshr_remnants_exit(void)
{
	cancel_delayed_work_sync(&reaper);
}
