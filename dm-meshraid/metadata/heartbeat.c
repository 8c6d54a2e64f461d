// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each member has a work item of its own, so one that hangs does not make the host look
 * dead. A beat shares its place with the path proof. Neither takes the other for its own,
 * and both try again.
 *
 * A host that was cut off for long may have been given up, so it reads before it writes.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "base/log.h"
#include "member/io.h"
#include "metadata/heartbeat.h"

struct pulse {
	struct meshr_heartbeat *heartbeat;
	struct meshr_member *member;
	struct delayed_work work;
	struct meshr_beat beat;
	void *block;
	bool written;		/* since the start; before that, it may hold any history's beat */
};

struct meshr_heartbeat {
	struct meshr_members *members;
	const struct meshr_super *super;
	struct meshr_gate *gate;
	struct workqueue_struct *queue;
	unsigned long period;
	struct pulse pulse[];
};

#define for_each_pulse(p, heartbeat) \
	for (struct pulse *p = (heartbeat)->pulse; \
	     p < (heartbeat)->pulse + (heartbeat)->members->count; p++)

/* One bad sector is no reason to fail the member. */
static bool transfer(struct pulse *pulse, blk_opf_t opf)
{
	struct meshr_group group;

	meshr_group_begin(&group);
	group.quiet = true;
	group.lenient = true;
	meshr_io(pulse->member, &group, opf, MESHR_PROOF_SECTOR, pulse->heartbeat->super->fixed.unit,
		 pulse->block);
	return meshr_group_wait(&group);
}

/* A disk that loses writes shows the beat of an earlier run, which has a lower generation. */
static bool is_overtaken(struct pulse *pulse)
{
	struct meshr_beat found;

	return pulse->written && transfer(pulse, REQ_OP_READ) &&
	       meshr_beat_decode(pulse->heartbeat->super, pulse->block, &found) &&
	       found.run != pulse->beat.run && found.generation >= pulse->beat.generation;
}

/* The commit cannot write, so it fails the array and records nothing. */
static void give_way(struct meshr_heartbeat *heartbeat)
{
	WRITE_ONCE(heartbeat->members->sealed, true);
	meshr_err(heartbeat->members, "another host has taken the array over, so it stops here");
	meshr_gate_want(heartbeat->gate, MESHR_WANT_COMMIT);
}

static bool may_beat(struct pulse *pulse)
{
	return !READ_ONCE(pulse->member->faulty) && !READ_ONCE(pulse->member->members->sealed) &&
	       !meshr_gate_failed(pulse->heartbeat->gate);
}

static void beat(struct work_struct *work)
{
	struct pulse *pulse = container_of(to_delayed_work(work), struct pulse, work);
	struct meshr_heartbeat *heartbeat = pulse->heartbeat;
	unsigned int flags = memalloc_noio_save();

	if (may_beat(pulse) && is_overtaken(pulse))
		give_way(heartbeat);
	/* If the read was abandoned, it may still be filling the block. */
	if (may_beat(pulse)) {
		pulse->beat.count++;
		meshr_beat_encode(heartbeat->super, &pulse->beat, pulse->block);
		pulse->written |= transfer(pulse, MESHR_METADATA_WRITE);
		queue_delayed_work(heartbeat->queue, &pulse->work, heartbeat->period);
	}
	memalloc_noio_restore(flags);
}

void meshr_heartbeat_start(struct meshr_heartbeat *heartbeat)
{
	const struct meshr_beat first = { get_random_u64(), heartbeat->super->generation };

	heartbeat->period = heartbeat->super->owner.heartbeat * HZ;
	if (!heartbeat->period)
		return;
	for_each_pulse(pulse, heartbeat) {
		pulse->beat = first;
		pulse->written = false;
		queue_delayed_work(heartbeat->queue, &pulse->work, 0);
	}
}

void meshr_heartbeat_stop(struct meshr_heartbeat *heartbeat)
{
	for_each_pulse(pulse, heartbeat)
		cancel_delayed_work_sync(&pulse->work);
}

struct meshr_heartbeat *meshr_heartbeat_create(struct meshr_members *members,
					       const struct meshr_super *super,
					       struct meshr_gate *gate,
					       struct workqueue_struct *queue)
{
	struct meshr_heartbeat *heartbeat = meshr_alloc(struct_size(heartbeat, pulse, members->count));

	if (!heartbeat)
		return NULL;
	heartbeat->members = members;
	heartbeat->super = super;
	heartbeat->gate = gate;
	heartbeat->queue = queue;
	for_each_pulse(pulse, heartbeat) {
		pulse->heartbeat = heartbeat;
		pulse->member = &members->member[pulse - heartbeat->pulse];
		INIT_DELAYED_WORK(&pulse->work, beat);
		pulse->block = meshr_alloc(super->fixed.unit * MESHR_SECTOR);
		if (!pulse->block) {
			meshr_heartbeat_destroy(heartbeat);
			return NULL;
		}
	}
	return heartbeat;
}

void meshr_heartbeat_destroy(struct meshr_heartbeat *heartbeat)
{
	if (!heartbeat)
		return;
	for_each_pulse(pulse, heartbeat)
		meshr_free(pulse->block);
	meshr_free(heartbeat);
}
