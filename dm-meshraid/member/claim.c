// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every table is on one list from before it reads a member until it is freed, which
 * a hung device may put off until long after its mapped device has gone.
 */
#include <linux/delay.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "base/log.h"
#include "member/claim.h"

/* What the tables of one mapped device share. */
struct volume {
	unsigned int tables;
	int rank;
	bool restarting;
	enum meshr_handover (*ask)(void *context);	/* the table that runs, if one does */
	void *context;
	enum meshr_handover handover;			/* otherwise */
	struct mutex superblock_lock;	/* see claim.h */
	spinlock_t lock;		/* guards the rest */
	u8 uuid[MESHR_UUID_BYTES];
	u64 generation;
};

struct meshr_claim {
	struct list_head link;
	const struct meshr_spec *spec;
	struct meshr_members *members;
	struct mapped_device *md;	/* NULL once it is retired */
	struct volume *volume;
	bool has_uuid;
	u64 served;			/* see meshr_claim_serve() */
	u8 uuid[MESHR_UUID_BYTES];
};

static DEFINE_MUTEX(claims_lock);
static LIST_HEAD(claims);
static int volumes_made;

/* The first of @members with a path to @bdev, passing over the path @except. */
static struct meshr_member *find_device(struct meshr_members *members,
					const struct block_device *bdev,
					const struct meshr_path *except)
{
	struct meshr_member *member;

	meshr_for_each_disk(member, members)
		meshr_for_each_path(path, member)
			if (path != except && path->dev && path->dev->bdev == bdev)
				return member;
	return NULL;
}

static int check_path(struct meshr_claim *claim, const struct meshr_member *member,
		      const struct meshr_path *path)
{
	const struct meshr_member *twin = find_device(claim->members, path->dev->bdev, path);
	struct meshr_claim *other;

	if (twin)
		return meshr_refuse(claim->spec, EINVAL,
				    "member %u (%s) is listed twice, also as member %u; name each device once",
				    member->index, member->label, twin->index);

	list_for_each_entry(other, &claims, link)
		if (other->md && other->md != claim->md &&
		    find_device(other->members, path->dev->bdev, NULL))
			return meshr_refuse(claim->spec, EBUSY,
					    "member %u (%s) is already live in another table, of device %s; stop that first",
					    member->index, member->label, other->spec->name);
	return 0;
}

static int join(struct meshr_claim *claim)
{
	struct meshr_member *member;
	struct meshr_claim *other;

	meshr_for_each_disk(member, claim->members) {
		meshr_for_each_path(path, member) {
			int r = path->dev ? check_path(claim, member, path) : 0;

			if (r)
				return r;
		}
	}

	list_for_each_entry(other, &claims, link)
		if (other->md == claim->md)
			claim->volume = other->volume;
	if (!claim->volume) {
		claim->volume = kzalloc(sizeof(*claim->volume), GFP_NOIO);
		if (!claim->volume)
			return -ENOMEM;
		claim->volume->rank = ++volumes_made;
		mutex_init(&claim->volume->superblock_lock);
		spin_lock_init(&claim->volume->lock);
	}
	claim->volume->tables++;
	list_add(&claim->link, &claims);
	return 0;
}

struct meshr_claim *meshr_claim_devices(const struct meshr_spec *spec,
					struct meshr_members *members, struct mapped_device *md)
{
	struct meshr_claim *claim = kzalloc(sizeof(*claim), GFP_KERNEL);
	int r;

	if (!claim)
		return ERR_PTR(-ENOMEM);
	claim->spec = spec;
	claim->members = members;
	claim->md = md;

	mutex_lock(&claims_lock);
	r = join(claim);
	mutex_unlock(&claims_lock);
	if (r) {
		kfree(claim);
		return ERR_PTR(r);
	}
	while (READ_ONCE(claim->volume->restarting)) {
		if (fatal_signal_pending(current)) {
			meshr_claim_release(claim);
			return ERR_PTR(-EINTR);
		}
		msleep(20);
	}
	return claim;
}

bool meshr_claim_begin_restart(struct meshr_claim *claim)
{
	struct meshr_claim *other;
	bool alone = true;

	mutex_lock(&claims_lock);
	list_for_each_entry(other, &claims, link)
		alone &= other == claim || other->md != claim->md;
	WRITE_ONCE(claim->volume->restarting, alone);
	mutex_unlock(&claims_lock);
	return alone;
}

void meshr_claim_end_restart(struct meshr_claim *claim)
{
	WRITE_ONCE(claim->volume->restarting, false);
}

static bool holds(const struct meshr_claim *claim, const u8 *uuid)
{
	return claim->has_uuid && !memcmp(claim->uuid, uuid, MESHR_UUID_BYTES);
}

int meshr_claim_uuid(struct meshr_claim *claim, const u8 *uuid)
{
	struct meshr_claim *other;
	int r = 0;

	mutex_lock(&claims_lock);
	list_for_each_entry(other, &claims, link)
		if (!r && other->md != claim->md && holds(other, uuid) &&
		    (claim->spec->writable || other->spec->writable))
			r = meshr_refuse(claim->spec, EBUSY,
					 "array %pU is already live in another table, of device %s; stop that first",
					 uuid, other->spec->name);
	if (!r) {
		memcpy(claim->uuid, uuid, MESHR_UUID_BYTES);
		claim->has_uuid = true;
	}
	mutex_unlock(&claims_lock);
	return r;
}

void meshr_claim_retire(struct meshr_claim *claim)
{
	mutex_lock(&claims_lock);
	claim->md = NULL;
	claim->has_uuid = false;
	mutex_unlock(&claims_lock);
}

void meshr_claim_release(struct meshr_claim *claim)
{
	mutex_lock(&claims_lock);
	list_del(&claim->link);
	if (!--claim->volume->tables)
		kfree(claim->volume);
	mutex_unlock(&claims_lock);
	kfree(claim);
}

int meshr_claim_rank(const struct meshr_claim *claim)
{
	return claim->volume->rank;
}

struct mutex *meshr_claim_superblock_lock(struct meshr_claim *claim)
{
	return &claim->volume->superblock_lock;
}

static bool reaches(const struct meshr_path *a, const struct meshr_path *b)
{
	return a->dev && b->dev && a->dev->bdev == b->dev->bdev;
}

static bool share_a_device(const struct meshr_member *a, const struct meshr_member *b)
{
	meshr_for_each_path(path, a)
		if (reaches(path, &b->path[0]) || reaches(path, &b->path[1]))
			return true;
	return false;
}

bool meshr_claim_is_stuck(const struct meshr_member *member)
{
	struct meshr_member *user;
	struct meshr_claim *claim;
	bool stuck = false;

	mutex_lock(&claims_lock);
	list_for_each_entry(claim, &claims, link)
		meshr_for_each_disk(user, claim->members)
			stuck |= atomic_read(&user->abandoned) && share_a_device(user, member);
	mutex_unlock(&claims_lock);
	return stuck;
}

bool meshr_claim_has_errand(const struct meshr_path *path, unsigned long *asked)
{
	struct meshr_member *user;
	struct meshr_claim *claim;
	bool found = false;

	mutex_lock(&claims_lock);
	list_for_each_entry(claim, &claims, link) {
		meshr_for_each_disk(user, claim->members) {
			meshr_for_each_path(other, user) {
				if (!atomic_read_acquire(&other->errands) || !reaches(other, path))
					continue;
				*asked = READ_ONCE(other->asked);
				found = true;
			}
		}
	}
	mutex_unlock(&claims_lock);
	return found;
}

void meshr_claim_run(struct meshr_claim *claim, enum meshr_handover (*ask)(void *context),
		     void *context)
{
	mutex_lock(&claims_lock);
	claim->volume->ask = ask;
	claim->volume->context = context;
	mutex_unlock(&claims_lock);
}

void meshr_claim_stop(struct meshr_claim *claim, enum meshr_handover handover)
{
	mutex_lock(&claims_lock);
	claim->volume->ask = NULL;
	claim->volume->handover = handover;
	mutex_unlock(&claims_lock);
}

enum meshr_handover meshr_claim_handover(struct meshr_claim *claim)
{
	struct volume *volume = claim->volume;
	enum meshr_handover handover;

	mutex_lock(&claims_lock);
	handover = volume->ask ? volume->ask(volume->context) : volume->handover;
	mutex_unlock(&claims_lock);
	return handover;
}

void meshr_claim_serve(struct meshr_claim *claim, u64 generation)
{
	mutex_lock(&claims_lock);
	claim->served = generation;
	mutex_unlock(&claims_lock);
}

bool meshr_claim_has_served(struct meshr_claim *claim, const struct meshr_super *super)
{
	struct meshr_claim *other;
	bool found = false;

	mutex_lock(&claims_lock);
	list_for_each_entry(other, &claims, link)
		found |= other->md == claim->md && other->served && holds(other, super->uuid) &&
			 other->served <= super->generation;
	mutex_unlock(&claims_lock);
	return found;
}

u64 meshr_claim_last_served(struct meshr_claim *claim, const u8 *uuid)
{
	struct meshr_claim *other;
	u64 generation = 0;

	mutex_lock(&claims_lock);
	list_for_each_entry(other, &claims, link)
		if (other->md == claim->md && holds(other, uuid))
			generation = max(generation, other->served);
	mutex_unlock(&claims_lock);
	return generation;
}

bool meshr_claim_served_without(struct meshr_claim *claim, const struct meshr_member *member)
{
	struct meshr_member *user;
	struct meshr_claim *other;
	bool found = false;

	mutex_lock(&claims_lock);
	list_for_each_entry(other, &claims, link)
		if (other->md == claim->md && other->served)
			meshr_for_each_disk(user, other->members)
				found |= !user->is_heir && READ_ONCE(user->faulty) &&
					 share_a_device(user, member);
	mutex_unlock(&claims_lock);
	return found;
}

void meshr_claim_reach(struct meshr_claim *claim, const u8 *uuid, u64 generation)
{
	struct volume *volume = claim->volume;

	spin_lock(&volume->lock);
	memcpy(volume->uuid, uuid, MESHR_UUID_BYTES);
	volume->generation = generation;
	spin_unlock(&volume->lock);
}

u64 meshr_claim_reached(struct meshr_claim *claim, const u8 *uuid)
{
	struct volume *volume = claim->volume;
	u64 generation = 0;

	spin_lock(&volume->lock);
	if (!uuid || !memcmp(volume->uuid, uuid, MESHR_UUID_BYTES))
		generation = volume->generation;
	spin_unlock(&volume->lock);
	return generation;
}
