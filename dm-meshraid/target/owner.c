// SPDX-License-Identifier: GPL-2.0-only
/*
 * The superblocks name a host, and say whether it has stopped the array. A table that
 * names another host must then say "adopt". One that names none is not asked, but a
 * heartbeat keeps out every writable table.
 *
 * A suspended array looks stopped. So a mapped device that has run the array goes on only
 * if no other host has had it meanwhile.
 */
#include <linux/delay.h>
#include <linux/sched/signal.h>

#include "base/log.h"
#include "target/owner.h"
#include "target/roll.h"

#define SILENT_BEATS	5
#define NAP_MS		100

static const char *name_of(const struct meshr_owner *owner)
{
	return *owner->name ? owner->name : "unnamed";
}

static bool is_anothers(const struct meshr_array *array, const struct meshr_owner *owner)
{
	return array->table.has_host && meshr_is_host(owner->host) &&
	       memcmp(owner->host, array->table.owner.host, MESHR_HOST_BYTES);
}

static int refuse_alive(struct meshr_array *array, const struct meshr_owner *owner)
{
	return meshr_refuse(array, EBUSY, "another host (%s) is alive and running the array; stop it there first",
			    name_of(owner));
}

static bool has_had_array(struct meshr_array *array, const struct meshr_super *super)
{
	return meshr_claim_reached(array->claim, super->uuid);
}

static int check_host(struct meshr_array *array, const struct meshr_super *super)
{
	const u64 reached = meshr_claim_reached(array->claim, super->uuid);
	const struct meshr_owner *owner = &super->owner;

	if (reached && super->generation > reached && (is_anothers(array, owner) || owner->heartbeat))
		return meshr_refuse(array, EBUSY, "another host (%s) has run the array meanwhile; remove this device, and create it again",
				    name_of(owner));
	if (!reached && owner->running && is_anothers(array, owner) && !array->table.adopt)
		return meshr_refuse(array, EBUSY, "another host (%s) has not stopped the array; once it is sure to be down, add the option: adopt",
				    name_of(owner));
	return 0;
}

static int nap(unsigned int seconds)
{
	for (unsigned int slept = 0; slept < seconds * 1000; slept += NAP_MS) {
		if (fatal_signal_pending(current))
			return -EINTR;
		msleep(NAP_MS);
	}
	return 0;
}

static int listen_for_beats(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_owner *owner = &identity->super->owner;
	int r = 0;

	meshr_info(array, "the array was not stopped; listening for its heartbeat for %u seconds",
		   SILENT_BEATS * owner->heartbeat);
	for (unsigned int i = 0; !r && i < SILENT_BEATS; i++) {
		struct meshr_roll *roll;

		r = nap(owner->heartbeat);
		if (r)
			break;
		roll = meshr_roll_call(array);
		if (IS_ERR(roll))
			return PTR_ERR(roll);
		if (meshr_roll_has_moved(identity->roll, roll))
			r = refuse_alive(array, owner);
		meshr_roll_free(roll);
	}
	return r;
}

int meshr_owner_check_load(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_super *super = identity->super;
	int r;

	array->loaded_at = super->generation;
	if (!array->spec.writable)
		return 0;
	r = check_host(array, super);
	if (!r && super->owner.heartbeat && super->owner.running && !has_had_array(array, super))
		r = listen_for_beats(array, identity);
	return r;
}

int meshr_owner_check_start(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_super *super = identity->super;
	const struct meshr_owner *owner = &super->owner;

	if (!array->spec.writable)
		return 0;
	if (!has_had_array(array, super) && owner->running && super->generation > array->loaded_at &&
	    (owner->heartbeat || is_anothers(array, owner)))
		return refuse_alive(array, owner);
	return check_host(array, super);
}

/*
 * A commit would record the missing members as failed, though they lack nothing yet. So
 * while there are any, notes wait for the first write, unless the array is known to be shared.
 */
void meshr_owner_take(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_owner *stored = &meshr_super(array->superblock)->owner;
	struct meshr_owner *owner = &array->notebook->owner;
	const struct meshr_table *table = &array->table;
	bool changed;

	meshr_notebook_open(array->notebook);
	changed = (table->has_host && memcmp(stored->host, table->owner.host, MESHR_HOST_BYTES)) ||
		  (table->has_heartbeat && stored->heartbeat != table->owner.heartbeat);
	if (table->has_host) {
		memcpy(owner->host, table->owner.host, MESHR_HOST_BYTES);
		memcpy(owner->name, table->owner.name, MESHR_HOST_NAME_BYTES);
	}
	if (table->has_heartbeat)
		owner->heartbeat = table->owner.heartbeat;
	owner->running = meshr_is_host(owner->host) || owner->heartbeat;
	changed |= !!owner->heartbeat;
	array->notebook->patient = !changed && !meshr_set_empty(&identity->verdict.missing);
	meshr_notebook_close(array->notebook, changed || (owner->running && !stored->running));
}
