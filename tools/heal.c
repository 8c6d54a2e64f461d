// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only a member that left can return: one that had errors, or was seen to be
 * gone. One that the admin failed or removed stays out, as does one that was failed for lying.
 *
 * Healing reads disks and reloads the table, so it may have to wait. Lest that hold up
 * the monitor, each attempt is an errand. The healer is in memory that the two share,
 * and is the errand's while that runs. Its alerts go through the monitor, to stay in order.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "heal.h"
#include "lib/array/add.h"
#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/array/state.h"
#include "lib/array/swap.h"
#include "lib/output/alert.h"
#include "lib/output/changes.h"
#include "lib/system/errand.h"
#include "lib/system/layer.h"
#include "lib/system/text.h"

#define MOST_HUNG 256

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
	size_t size;
	struct errand errand;	/* these two are the monitor's at all times */
	double started;
	bool spare_refused;	/* reported since a slot last fell vacant */
	bool called_off;	/* a swap, since a slot fell vacant or a hung device answered */
	unsigned int nr_hung;
	dev_t hung[MOST_HUNG];	/* reported, and not known to have answered since */
	struct slot slots[];
};

/* An alert on its way from the errand. */
struct news {
	int member;
	enum severity severity;
	char event[32], message[1024];
};

static int news_socket;

static void __printf(4, 5) tell(int member, enum severity severity, const char *event,
				const char *format, ...)
{
	struct news news = { member, severity };
	va_list list;

	snprintf(news.event, sizeof(news.event), "%s", event);
	va_start(list, format);
	vsnprintf(news.message, sizeof(news.message), format, list);
	va_end(list);
	errand_send(news_socket, &news, sizeof(news), -1);
}

static uint64_t io_errors(const struct member *member)
{
	return member->read_errors + member->write_errors;
}

struct healer *healer_create(const struct heal_policy *policy, const struct array *array)
{
	size_t size = sizeof(struct healer) + array->nr_members * sizeof(struct slot);
	void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	struct healer *healer = must_have(shared == MAP_FAILED ? NULL : shared);

	healer->policy = policy;
	healer->size = size;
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
			slot->errors = io_errors(member);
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
			healer->called_off = false;
		}
		slot->left |= io_errors(member) > slot->errors;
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

static void report_tie(struct slot *slot, const struct candidate *member)
{
	if (!slot->tie_reported)
		tell(member->index, SEVERITY_WARNING, "add-failed",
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
		report_tie(slot, member);
		return false;
	}
	if (has_used_its_returns(slot, policy)) {
		slot->flapping = true;
		tell(index, SEVERITY_WARNING, "member-flapping",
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
		tell(member->index, SEVERITY_WARNING, "add-failed",
		     "%s could not be taken back as D%d", member->device, member->index);
	else
		tell(index, SEVERITY_INFO, "member-returned", "%s is back as %sD%u",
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
		if (!swap_was_called_off() && admit(healer, array, &members[i])) {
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

	for (int i = 0; i < count && !swap_was_called_off(); i++) {
		if (array_add(array->map.name, spares[i].device, 0, &index) == ADD_REPLACED) {
			healer->slots[index] = (struct slot){ 0 };
			tell(index, SEVERITY_INFO, "spare-used",
			     "the spare %s is being rebuilt as D%u", spares[i].device, index);
			return;
		}
		if (!healer->spare_refused)
			tell(WHOLE_ARRAY, SEVERITY_WARNING, "add-failed",
			     "the spare %s could not be used", spares[i].device);
	}
	healer->spare_refused = count > 0;
}

static bool was_reported(const struct healer *healer, dev_t dev)
{
	for (unsigned int i = 0; i < healer->nr_hung; i++)
		if (healer->hung[i] == dev)
			return true;
	return false;
}

static void forget_answering(struct healer *healer)
{
	for (unsigned int i = healer->nr_hung; i--;) {
		if (is_hung(healer->hung[i]))
			continue;
		healer->hung[i] = healer->hung[--healer->nr_hung];
		healer->called_off = false;
	}
}

static void report_hung(struct healer *healer, const struct array *array)
{
	const dev_t *devs;
	unsigned int count = hang_list(&devs);

	for (unsigned int i = 0; i < count && healer->nr_hung < MOST_HUNG; i++) {
		if (was_reported(healer, devs[i]))
			continue;
		healer->hung[healer->nr_hung++] = devs[i];
		tell(array_member_on(array, devs[i]), SEVERITY_WARNING, "device-hung",
		     "%s does not answer", device_name(layer_backing(devs[i])).text);
	}
}

struct attempt {
	struct healer *healer;
	const struct array *array;
};

/* A monitor that is told to end waits for this. One that is killed takes it along. */
static void run_attempt(void *context, int socket)
{
	const struct attempt *attempt = context;
	const struct array *array = attempt->array;
	struct healer *healer = attempt->healer;
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (errand_is_cancelled())
		return;
	news_socket = socket;
	forget_answering(healer);
	if (!healer->called_off && !array_is_held_up(array) && !take_back_members(healer, array) &&
	    wants_spare(healer, array))
		use_a_spare(healer, array);
	healer->called_off |= swap_was_called_off();
	report_hung(healer, array);
}

void heal(struct healer *healer, const struct array *array)
{
	struct errand errand;

	if (healer->errand.pid || !observe(healer, array) || array_state(array) == ARRAY_FAILED ||
	    array->map.readonly || array->map.suspended)
		return;
	if (errand_start(&errand, run_attempt, &(struct attempt) { healer, array }))
		return;
	healer->errand = errand;
	healer->started = monotonic_seconds();
}

int healer_socket(const struct healer *healer)
{
	return healer->errand.pid ? healer->errand.socket : -1;
}

double healer_busy_seconds(const struct healer *healer)
{
	return healer->errand.pid ? monotonic_seconds() - healer->started : 0;
}

void healer_attend(struct healer *healer, const struct array *array)
{
	struct news news;

	if (!errand_receive(healer->errand.socket, &news, sizeof(news), NULL)) {
		errand_drop(&healer->errand, true);
		return;
	}
	errand_relay(&healer->errand);
	alert(array, news.member, news.severity, news.event, "%s", news.message);
}

void healer_free(struct healer *healer)
{
	if (healer->errand.pid)
		errand_drop(&healer->errand, false);
	munmap(healer, healer->size);
}
