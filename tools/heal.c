// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only a member that left can return: one that had errors, or was seen to be
 * gone. One that the admin failed or removed stays out.
 */
#include <inttypes.h>
#include <string.h>

#include "heal.h"
#include "lib/array/add.h"
#include "lib/array/state.h"
#include "lib/output/alert.h"
#include "lib/output/changes.h"
#include "lib/system/text.h"

struct slot {
	uint64_t errors;	/* when it was last seen working */
	double vacant_since;	/* 0 while it works */
	bool left;
	bool flapping;
	bool tie_reported;
	unsigned int nr_returns;
	double returns[HEAL_MAX_RETURNS];	/* the latest, in a ring */
};

struct healer {
	const struct heal_policy *policy;
	bool spare_refused;	/* reported since a slot last fell vacant */
	struct slot slots[];
};

struct healer *healer_create(const struct heal_policy *policy, const struct array *array)
{
	struct healer *healer = xcalloc(1, sizeof(*healer) + array->nr_members * sizeof(struct slot));

	healer->policy = policy;
	for (unsigned int i = 0; i < array->nr_members; i++)
		healer->slots[i].left = array->members[i].health == HEALTH_ABSENT;
	return healer;
}

static bool lacks_a_path(const struct member *member)
{
	return member->nr_paths > 1 &&
	       (path_is_down(&member->paths[0]) || path_is_down(&member->paths[1]));
}

/* Returns whether any member or path is missing. */
static bool observe(struct healer *healer, const struct array *array)
{
	bool missing = false;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];
		struct slot *slot = &healer->slots[i];

		if (!member_is_vacant(member)) {
			if (slot->vacant_since)
				dismissal_forget(array->uuid, i);
			slot->errors = member_errors(member);
			slot->vacant_since = 0;
			slot->left = false;
			slot->tie_reported = false;
			slot->flapping &= lacks_a_path(member);
			missing |= lacks_a_path(member);
			continue;
		}
		if (!slot->vacant_since) {
			slot->vacant_since = monotonic_seconds();
			healer->spare_refused = false;
		}
		slot->left |= member_errors(member) > slot->errors;
		missing = true;
	}
	return missing;
}

static bool has_used_its_returns(const struct slot *slot, const struct heal_policy *policy)
{
	if (slot->nr_returns < policy->returns)
		return false;
	return monotonic_seconds() - slot->returns[(slot->nr_returns - policy->returns) %
						   HEAL_MAX_RETURNS] < policy->window;
}

static void report_tie(struct slot *slot, const struct array *array, const struct candidate *member)
{
	if (!slot->tie_reported)
		alert(array, member->index, SEVERITY_WARNING, "add-failed",
		      "%s and %s are both D%d, and equally new: one is a copy. Choose with 'meshraid add'",
		      member->device, device_name(member->rival).text, member->index);
	slot->tie_reported = true;
}

/* Decides on a member or path that answers again, and counts the return if it may. */
static bool admit(struct healer *healer, const struct array *array, const struct candidate *member)
{
	const struct heal_policy *policy = healer->policy;
	unsigned int index = member->index;
	struct slot *slot = &healer->slots[index];

	if (slot->vacant_since && (!slot->left || is_dismissed(array->uuid, index)))
		return false;
	if (slot->flapping || !policy->returns)
		return false;
	if (member->rival) {
		report_tie(slot, array, member);
		return false;
	}
	if (has_used_its_returns(slot, policy)) {
		slot->flapping = true;
		alert(array, index, SEVERITY_WARNING, "member-flapping",
		      "D%u has failed again after %" PRIu64 " return%s; it stays out until 'meshraid add'",
		      index, policy->returns, plural(policy->returns));
		return false;
	}
	slot->returns[slot->nr_returns++ % HEAL_MAX_RETURNS] = monotonic_seconds();
	return true;
}

static void take_back(const struct array *array, const struct candidate *member)
{
	unsigned int index;
	int outcome = array_add(array->map.name, member->device, ADD_ONLY_RETURNING, &index);

	if (outcome < 0)
		alert(array, member->index, SEVERITY_WARNING, "add-failed",
		      "%s could not be taken back as D%d", member->device, member->index);
	else
		alert(array, index, SEVERITY_INFO, "member-returned", "%s is back as %sD%u",
		      member->device, outcome == ADD_PATH ? "a path to " : "", index);
}

/* Returns whether it changed the array. */
static bool take_back_members(struct healer *healer, const struct array *array)
{
	autofree bool *answers = xcalloc(array->nr_members, sizeof(*answers));
	autofree struct candidate *members = NULL;
	int count = array_returning(array, &members);
	bool changed = false;

	for (int i = 0; i < count; i++) {
		answers[members[i].index] = true;
		if (admit(healer, array, &members[i])) {
			take_back(array, &members[i]);
			changed = true;
		}
	}
	for (unsigned int i = 0; count >= 0 && i < array->nr_members; i++)
		healer->slots[i].left |= healer->slots[i].vacant_since && !answers[i];
	return changed;
}

static bool wants_spare(const struct healer *healer, const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		double since = healer->slots[i].vacant_since;

		if (since && monotonic_seconds() - since >= healer->policy->spare_delay)
			return true;
	}
	return false;
}

/* One at a time: the reload raises an event, which brings the next snapshot. */
static void use_a_spare(struct healer *healer, const struct array *array)
{
	autofree struct candidate *spares = NULL;
	int count = array_spares(array, &spares);
	unsigned int index;

	for (int i = 0; i < count; i++) {
		if (array_add(array->map.name, spares[i].device, 0, &index) == ADD_REPLACED) {
			healer->slots[index] = (struct slot){ 0 };
			alert(array, index, SEVERITY_INFO, "spare-used",
			      "the spare %s is being rebuilt as D%u", spares[i].device, index);
			return;
		}
		if (!healer->spare_refused)
			alert(array, WHOLE_ARRAY, SEVERITY_WARNING, "add-failed",
			      "the spare %s could not be used", spares[i].device);
	}
	healer->spare_refused = count > 0;
}

void heal(struct healer *healer, const struct array *array)
{
	if (!observe(healer, array) || array_state(array) == ARRAY_FAILED || array->map.readonly ||
	    array->map.suspended)
		return;
	if (!take_back_members(healer, array) && wants_spare(healer, array))
		use_a_spare(healer, array);
}
